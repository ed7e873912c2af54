"""What a worker is given to do. It runs the same in any thread or process, and so must be picklable."""

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

Result = TypeVar("Result")


class Task(ABC, Generic[Result]):
    @abstractmethod
    def run(self) -> Result: ...

    @abstractmethod
    def lost(self, cause: str) -> Result:
        """What stands for the result when each worker that took the task has died."""

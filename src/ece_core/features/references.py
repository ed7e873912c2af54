"""Where the works that features name as their sources were published."""

_PUBLISHED = {
    "Anis & Lloyd 1976": "Biometrika 63:111",
    "Baevsky & Chernikova 2017": "Cardiometry 10:66",
    "Bandt & Pompe 2002": "Physical Review Letters 88:174102",
    "Bauer, Kantelhardt, Barthel et al. 2006": "The Lancet 367:1674",
    "Bauer, Malik, Schmidt et al. 2008": "Journal of the American College of Cardiology 52:1353",
    "Bazett 1920": "Heart 7:353",
    "Bigger, Steinman, Rolnitzky et al. 1996": "Circulation",
    "Brennan, Palaniswami & Kamen 2001": "IEEE Transactions on Biomedical Engineering 48:1342",
    "Chen, Wang, Xie & Yu 2007": "IEEE Transactions on Neural Systems and Rehabilitation Engineering 15:266",
    "Chhabra & Jensen 1989": "Physical Review Letters 62:1327",
    "Costa, Davis & Goldberger 2017": "Frontiers in Physiology 8:255",
    "Costa, Goldberger & Peng 2002": "Physical Review Letters 89:068102",
    "Faust, Acharya, Krishnan & Min 2004": "BioMedical Engineering OnLine 3:30",
    "Fridericia 1920": "Acta Medica Scandinavica 53:469",
    "Grassberger & Procaccia 1983": "Physica D 9:189",
    "Higuchi 1988": "Physica D 31:277",
    "Hornero, Abásolo et al. 2006": "IEEE Transactions on Biomedical Engineering 53(2)",
    "Hurst 1951": "Transactions of the American Society of Civil Engineers 116:770",
    "Jović & Bogunović 2007": "Feature extraction for ECG time-series mining based on chaos theory, "
    "29th International Conference on Information Technology Interfaces, page 63",
    "Kantelhardt, Zschiegner, Koscielny-Bunde et al. 2002": "Physica A 316:87",
    "Lempel & Ziv 1976": "IEEE Transactions on Information Theory 22:75",
    "Li, Liu, Li et al. 2015": "Medical & Biological Engineering & Computing 53:77",
    "Marwan, Romano, Thiel & Kurths 2007": "Physics Reports 438:237",
    "Mehta & Miller 2007": "Chaos analysis for EKG time series data, Dartmouth College",
    "Moody, Mark, Zoccola & Mantero 1985": "Computers in Cardiology 12:113",
    "Pan & Tompkins 1985": "IEEE Transactions on Biomedical Engineering 32:230",
    "Peng, Havlin, Stanley & Goldberger 1995": "Chaos 5:82",
    "Pincus 1991": "Proceedings of the National Academy of Sciences 88:2297",
    "Piskorski & Guzik 2007": "Physiological Measurement 28:287",
    "Porta, Casali, Casali et al. 2008": "American Journal of Physiology, Regulatory, Integrative and "
    "Comparative Physiology 295:R550",
    "Porta, Guzzetti, Montano et al. 2001": "IEEE Transactions on Biomedical Engineering 48:1282",
    "Richman & Moorman 2000": "American Journal of Physiology, Heart and Circulatory Physiology 278:H2039",
    "Rosenstein, Collins & De Luca 1993": "Physica D 65:117",
    "Rostaghi & Azami 2016": "IEEE Signal Processing Letters 23:610",
    "Roueff & Lévy Véhel 1998": "A regularization approach to fractional dimension estimation, Fractals 98",
    "Schreiber & Schmitz 1996": "Physical Review Letters 77:635",
    "Tarvainen, Ranta-aho & Karjalainen 2002": "IEEE Transactions on Biomedical Engineering 49:172",
    "Task Force of the ESC and NASPE 1996": "Circulation 93:1043",
    "Theiler 1995": "Physics Letters A 196:335",
    "Theiler, Eubank, Longtin, Galdrikian & Farmer 1992": "Physica D 58:77",
    "Wolf, Swift, Swinney & Vastano 1985": "Physica D 16:285",
    "Wu, Wu, Lin, Lee & Peng 2014": "Physics Letters A 378:1369",
    "Yan, Li, Ji et al. 2017": "BioMedical Engineering OnLine 16:112",
    "Zhang, Tan & Hao": "Fractal random walk and classification of ECG signal, "
    "China University of Mining and Technology",
    "Zhu, He & Gao": "Feature extraction from a novel ECG model for arrhythmia diagnosis, "
    "Bio-Medical Materials and Engineering",
}


def works_in(source: str) -> list[str]:
    """The works of a source, which sets them apart by semicolons."""
    return [work.strip() for work in source.split(";") if work.strip() not in ("", "none")]


def full_reference(work: str) -> str:
    return f"{work}. {_PUBLISHED[work]}." if work in _PUBLISHED else f"{work}."

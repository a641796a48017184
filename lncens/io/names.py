"""What columns and rows are called. A name only suggests a role, and the column's content decides it.

Each pattern matches a whole name once it is reduced to lower-case letters and digits, without accents.
"""

RESULT = (
    r"(lab|final|reported|analytical|analysis|measured)?(results?|value|conc|concentration)(value|va|measure|measurevalue)?"
    r"|res|obs|measurement|resultat|resultaat|resultado|risultato|ergebnis|messwert|wert|valeur|valor|valore|waarde"
    r"|meetwaarde"
)
_AMENDED = r"(?<!un)(corrected|adjusted|final|revised|amended|validated)|corr|adj|reanalysis|rerun|retest|resample"
_AMOUNT = r"results?|value|conc|concentration"
AMENDED_RESULT = (
    r"(?!.*(un(corr|adj)|limit|mdl|lo[dq]|uncert|error|factor|recovery|spike|volume))"
    rf"(.*({_AMENDED}).*({_AMOUNT})|({_AMOUNT}).*({_AMENDED})(for.*)?|(dilution|blank|moisture)?({_AMENDED})(for.*)?"
    rf"|(confirmation|repeat)({_AMOUNT})|dry(weight|wt)?({_AMOUNT})|(8h(ou)?r?)?twa(8h(ou)?r?)?({_AMOUNT})?)"
)
"""A result after a correction, as in "Dilution-corrected result", "Conc_adj" or "8-hr TWA"."""
CENSORED = (
    r"(is|left)?(cen|cens|censor(ed|ing)?|nd|nondetects?|notdetected|bdl|blo?q|bql|below(lod|loq|dl|mdl|rl|limit))"
    r"(flag|indicator)?"
)
DETECTED = r"(is)?(det|detect|detected|detects|(un|not)censored)(flag)?"
QUALIFIER = (
    r"(lab|result|res|data|validator|validation|val|interpreted|final)?"
    r"(qualifiers?|quals?|q|flags?|remark|prefix|sign|operator)(code|cd)?|validated"
)
OWN_FLAG = r"(lab|val|validator|validation|data|result)?(qualifiers?|quals?|q|flags?)"  # beside one column of results
PLAIN_QUALIFIER = rf"(?=.*(qual|flag))({QUALIFIER})"  # such as "Lab Qualifier" or "Flag", and not "Q" or "Remark"
ENDING = r".*(status|event|fail|censor|state|outcome|dead|death|delta).*|fs|e|cens?"  # says whether a lifetime ended
LIFE_STATUS = rf"{ENDING}|type|category"
LIFETIME = r".*(time|hours|cycles|miles|mileage|distance|life|surviv|duration|days|weeks|months|kilomet).*|age|km|t"
FLAG_WORD = rf"{CENSORED}|{DETECTED}|{QUALIFIER}|.*(cens|detect|flag|below|bdl|less).*|(under)?(lod|loq)"
LIMIT = (
    r"limit|l?lo[dq]|lor|dl|mdl|mrl|rl|rdl|pql|eql|(method)?(det|detect|detection|report|reporting|quanti\w*tion)"
    r"(detection)?limit(value)?|limitof(detection|quanti\w+|reporting)|lq|ld|bg|nwg|(bestimmungs|nachweis)grenze"
    r"|limite(de)?(quantification|detection|deteccion|cuantificacion)"
)
LIMIT_OR_SAMPLE = r"dl|bg|ld|lq"
"""After a sample's name, DL may also mark a diluted rerun, BG a background sample, and LD a laboratory duplicate."""
ADJUSTED_LIMIT = r"(adj|adjusted|sample|final|lab)(m?[rd]l|lo[dq]|pql)"
LIMIT_AMONG_WORDS = (
    r".*(detect(ion)?|report(ing)?|rpt|quanti\w*tion)(limit|lmt).*|.*(mdl|mrl|pql|lod|loq|cr[qd]l)"
    rf"|md[ac]|{ADJUSTED_LIMIT}"
)
"""A limit under a longer name, such as "Adjusted MDL", or a minimum detectable activity or concentration."""
STANDARD = (
    r"(water|drinkingwater|regulatory)?(guidelines?|standards?|criteri(a|on)|mcl|oel|eqs)(value|limit)?"
    r"|(action|screening|cleanup|trigger|investigation)(level|value)s?|(permit|regulatory)limit|threshold|grenzwert"
)
NAMED_STANDARD = (
    rf"{STANDARD}|.*(guideline|standard|criteri(a|on)|mcl|rsl|gwps|(action|screening|cleanup)level)s?(values?)?"
)
"""A standard under a longer name, such as "WHO guideline" or "EPA RSL"."""
LISTED_STANDARD = rf"{STANDARD}|value|limit|level|gw?ps|groundwaterprotectionstandards?|smcl|rsl|mac|concentration"
"""In a table of standards, the column that holds them."""
UNIT = r"(results?|value|conc)?(units?|uom)(name|code)?|unitofmeasure|einheit|unite|unidad|unita|eenheid"
ANY_UNIT = r"\w*(units?|uom)(\d*|[xy])"  # A merge in pandas adds "_x" and "_y".
LIMIT_UNIT = rf"({LIMIT})(units?|uom)|units?({LIMIT})"
ANALYTE = (
    r"(analytes?|parameters?|param|chemical|chem|compound|constituent|substance|determinand|contaminant|pollutant"
    r"|characteristic|parametre|parametro|stoff|stof|sustancia|analyt|analito|congener)(name|label)?"
)
CATEGORY = r"(analyte|parameter|chem(ical)?|test|analysis|method)?(category|group|class|suite)|analysis|test"
CAS = r"cas(rn|no|nr|num|number|id|registry(number)?)?"
FRACTION = r"(result)?(sample)?fraction(name|text|code)?|total(or)?(dissolved|filtered)|t(or)?d"
FILTERED = r"(is|field|lab|sample)?(filter|filtered|filtration)(flag|yn|status)?"
BASIS = (
    r"(result|sample|report(ing|ed)?|unit)?(weight|wt|moisture)?basis(text|code|name)?|(dry|wet)(or)?(wet|dry)(weight)?"
)
SPECIES = r"(result)?(method)?speciation(name)?|(expressed|reported)as"
DIRECTION = r"direction|sense|min(or)?max|max(or)?min"  # of a standard
KIND = r"type|kind|comparison"  # Beside a standard this may be its direction, and elsewhere a result's kind.
SAMPLING_DATE = (
    r"(?!.*(analy|receiv|report|prep|extract|modif|updat|creat|load|issue|birth|install|print|export|end))"
    r".*(date|datum|fecha|timestamp|collected|sampled).*"
)
IDENTIFIER = (
    r"(monitoring)?(well|site|station|location|lab|laboratory|method|worker|batch|analyst)(id|no|nr|number|code|name)?"
)
SAMPLE_ID = r"(field|sys|client)?sample(id|no|nr|number|code|name)"
YEAR = r"(sampl(e|ing))?year"
MATRIX = r"(sample)?(matrix|medium|media)(name|code|type)?"
DURATION = (
    r"(?!.*(holding|turnaround|storage|analy|transit))"
    r".*(duration|dauer|duree|duracion|shift|period|length|time|hours?|hrs|minutes|mins?)(h|s|secs?)?|(shift|elapsed|work(ing)?pattern).*"
    r"|(hours|hrs|minutes|mins)(worked|sampled|exposed|run|on\w+|of\w+|per(day|shift))"
)
START = r"(sampl(e|ing)|shift|pump)?(start|begin|on)(time)?|time(started|start|on|in|from)|from"
END = r"(sampl(e|ing)|shift|pump)?(end|stop|finish|off)(time)?|time(ended|end|stopped|off|out|to)|to|until"
COUNT = r"n|counts?|freq|frequency|qty|quantity|number|num|weight|n(o|umber)?of\w+|anzahl|nombre|aantal|cantidad"
DILUTION = r".*(dil|verdunn).*|df"
DILUTION_ALONE = r"dil(ution)?(factor)?|df"
UNCERTAINTY = r"(measurement)?unc(ert(ainty)?)?|error|rsd|rpd|recovery|mu|tpu|csu|\dsigma"
PLACE = (
    r".*(site|well|station|locat|point|place|area|zone|plot|river|lake|outfall|worker|subject|group|depth|messstelle"
    r"|standort|brunnen|puits|lieu|pozo|sitio|estacion).*|id|loc|ort"
)
DEPTH = (
    r".*(depth|tiefe|profondeur|profundidad|horizon(?!tal)|stratum|bgs).*"
    r"|(soil|sample|core)?(top|bottom|from|to|layer|interval)(ft|feet|cm|m|in)?"
)
FIELD_CONDITION = r"flow.*|discharge|rain.*|temp(erature)?|ph|.*conductivity|ec|turbidity|volume|age"
COORDINATE = r"[xyz]|lat(itude)?|lon(g|gitude)?|(east|north)ings?"
TIME = r".*(date|time|year|month|season|datum|fecha).*"
OCCASION = (
    r"(sampl(e|ing)|monitoring|storm)?(event|round|visit|campaign|quarter|period|week|day)s?(no|nr|num|number|id)?"
)
PLACE_OR_TIME = rf"{PLACE}|{TIME}|.*(sample|probe).*"
GRADE = (
    r"(data|result|sample)?(quality|grade|rating|validity|confidence|reliability)(code|flag|level|class|score|grade)?"
    r"|.*approv.*|dq\w?"
)
JUDGEMENT = r".*(exceed|complian|verdict|passfail).*|pass|over|above|ok|(risk|hazard|result)class"  # made from a result
REMARK = r".*(comment|remark|bemerk).*|(lab|field|sample|result|total)?notes?|observa(tions|ciones|coes)"
MAY_HOLD_FLAGS = rf"{FLAG_WORD}|{REMARK}|{RESULT}|.*(status|mark).*|unnamed.*"  # so that "ND" there is a nondetect
LOWER = r"l|lo|low|lower|left|lowerbound.*"
UPPER = r"u|r|hi|high|upper|right|upperbound.*"
NOT_A_SAMPLE = rf"{LIMIT}|{STANDARD}|cas[a-z]*|method[a-z]*|code|min|max|mean|average|median|count|n|no|nr|id|"

DESCRIBES_A_SAMPLE = (
    r"(sampl(e|ing)|collection)?(date|time|datetime)(sampled|collected|received|analy[sz]ed)?"
    rf"|{SAMPLE_ID}|{IDENTIFIER}|{MATRIX}|{DILUTION_ALONE}|lab(oratory)?sample(id|no|number)|(sample|qc)type"
    r"|(sample)?depth(interval)?|(sampled|collected)by|sampler"
    r"|(client|field|customer|boring|borehole|sample|sampling)(sample)?(id|ref|name|location|point|description)"
    r"|boring|borehole"
)
"""In a crosstab, the labels of rows that hold no results."""

DESCRIBES_A_RESULT = (
    rf"{NAMED_STANDARD}|{UNCERTAINTY}|{LIMIT_AMONG_WORDS}|{DESCRIBES_A_SAMPLE}|{YEAR}"
    r"|.*(batch(id|no|number)?|rpd|uncertainty)|(percent|pct)?(removal|reduction|difference)|ratio"
    r"|(discharge|effluent|consent|licen[cs]e|exposure)limit"
)
"""In a crosstab, the headers of columns whose numbers are not results, such as "RPD" or "QC batch"."""
_FORM = r"(wet|dry|total|dissolved)(weight|wt)?"
FORM_OF_A_RESULT = rf"{_FORM}({_AMOUNT})?|({_AMOUNT}){_FORM}"
"""Headers that give one sample's results in different forms, and so do not name a crosstab's samples."""

SUMMARY_ROW = (
    r"(grand|sub)totals?|(arithmetic|geometric|geo|site|overall|annual)?(mean|average|avg)|median|(max|min)imum"
    r"|st(andar)?d?dev(iation)?|mittelwert|moyenne|promedio|summe"
)
DOUBTFUL_SUMMARY_ROW = r"totals?|sum|count|max|min|sd"  # Also a fraction, a person, a state.
NO_SAMPLE = r".*(dry|nosample|not(sampled|analy|measured|tested|collected)|lost|broken|frozen|missing|damaged).*"
NO_RESULT = rf"{NO_SAMPLE}|nt|[ld]?napl|(free)?product"  # what may be written in place of all of a sample's results
REJECTED = r"(sample|result|data)?rejected"
MAY_BE_REJECTED = rf"{REJECTED}|(sample|result|data)?(reject|void(ed)?|invalid(ated)?|cancell?ed|unusable|donotuse)"

_BLANK = r"blanks?|blk|blanc|blanco|branco|blind(wert|probe|prov)"
_SPIKE = r"spiked?|lcsd?|msmsd|crm|surrogate|rinsate|(lab(oratory)?|quality)control|referencematerial"
_SORT_OF_CONTROL = (
    r"field|trip|travel|transport|lab|laboratory|method|equip|equipment|rinse|rinsate|filter|reagent|matrix|media"
    r"|procedural|instrument|calibration|ambient|blank|certified|standard|qc|feld"
)
CONTROL = (
    rf"([a-z]{{0,3}}\d+)?({_SORT_OF_CONTROL}){{0,3}}({_BLANK}|{_SPIKE})({_SORT_OF_CONTROL}){{0,2}}"
    r"(dup|duplicate|sample|water|(de)?(terrain|campo|laboratoire))?([a-z]?\d+[a-z]?)?"
)
"""Labels of blanks and spikes, as in "Field Blank 2", "Blank; Field" or "MW-1 spike". Blank Creek is a place."""
CONTROL_PHRASE = rf"({_SORT_OF_CONTROL}|water)(blank|spike)|qualitycontrol"  # anywhere in a longer label
CONTROL_SAMPLES = tuple(rf"(q[ac])?{prefix}\d+[a-z]?" for prefix in ("eb", "fb", "mb", "rb", "tb"))
"""Numbered equipment, field, method, rinsate and trip blanks, as in TB-1."""
CONTROL_CODE = r"[aeflmrt]b|bsd?|msd?|q[ac]|qaqc"
CONTROL_COLUMN = r".*(type|qc|qa|kind|purpose).*"  # Elsewhere, MS is a state.

CHEMICAL = (
    r"(total|dissolved)?(alumini?um|ammoni(a|um)|antimony|arsenic|atrazine|barium|benzene|beryllium|boron|cadmium"
    r"|calcium|chloride|chromium|cobalt|copper|fluoride|iron|lead|magnesium|manganese|mercury|nickel|nitrate|nitrite"
    r"|phosphorus|phosphate|selenium|sodium|sul(f|ph)ate|toluene|uranium|zinc|pfoa|pfos|tce|pce|tss|bod"
    r"|blei|kupfer|zink|arsen|eisen|quecksilber|nitrat|plomb|cuivre|mercure|plomo|cobre|lood|koper|pb|zn|cu|hg|cd|cr)"
)
"""Common analytes. Two of them in one column show that it names analytes, whatever its header."""

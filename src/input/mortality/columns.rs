//! What a mortality table's headers mean.

use super::tables::Layout;
use crate::basis::mortality::Sex;
use crate::input::words::{self, SexWord};

const AGES: [&str; 11] = ["age", "ages", "x", "y", "usia", "umur", "agex", "usiax", "umurx", "alter", "edad"];
/// What may stand beside the word for age.
const AGE_WORDS: &str = "x y exact last nearest next birthday in years year tahun thn tertanggung peserta int integer";
const ISSUE_AGES: [&str; 6] = ["issueage", "entryage", "ageatentry", "ageatissue", "selectage", "usiamasuk"];
const ATTAINED_AGES: [&str; 2] = ["attainedage", "usiatercapai"];
const SEXES: [&str; 4] = ["sex", "gender", "jeniskelamin", "jk"];

const RATE_WORDS: [&str; 7] = ["mort", "rate", "rates", "mortality", "mortalita", "mortalitas", "kematian"];
const PER_MILLE_WORDS: [&str; 9] = ["promil", "‰", "1000", "000", "mille", "mil", "permille", "permil", "thousand"];
const FILLER_WORDS: [&str; 14] = [
    "x",
    "per",
    "of",
    "death",
    "probability",
    "peluang",
    "tingkat",
    "tabel",
    "table",
    "tmi",
    "cso",
    "iii",
    "iv",
    "laki",
];
/// Columns that hold another decrement, or a change in mortality and not its level.
const OTHER_SUBJECTS: [&str; 9] =
    ["lapse", "surrender", "withdrawal", "improvement", "scale", "morbidity", "incidence", "disability", "morbidita"];

/// What life tables print beside the rates: other functions of age, and the counts behind them.
const HARMLESS_FUNCTIONS: &str =
    "px py dx dy ex ey e0x eox ėx e̊x nx ny cx cy mx my sx sy rx ry tx ty ax ay äx 12ax mux μx µx vx v";
const HARMLESS_WORDS: &str =
    "deaths exposure exposures exposed expectancy expectation harapan population mu force discount diskonto";
/// These name a row, if its values are whole numbers or words.
const LABEL_WORDS: &str = "no nomor index unnamed year tahun period";
/// What may stand beside a harmless word and leave it harmless.
const BESIDE_HARMLESS: &str =
    "x y of at to age life risk number complete curtate factor faktor rate mortality hidup angka central initial";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Meaning {
    /// With the layout that the header itself states.
    Age(Option<Layout>),
    Sex,
    /// `per` is what a rate is a share of: 1, 100 or 1,000.
    Deaths {
        sex: Option<SexWord>,
        per: u32,
    },
    Survivors {
        sex: Option<SexWord>,
    },
    /// A select table's column for one policy year. A textbook's notation also shows the layout.
    Duration {
        year: u32,
        of_survivors: bool,
        layout: Option<Layout>,
    },
    Ultimate {
        from: Option<u32>,
        of_survivors: bool,
        layout: Option<Layout>,
    },
    /// The user's select column with this place.
    Chosen(usize),
    Harmless,
    /// It seems harmless, but not every word of it is understood. Its values decide.
    PartlyKnown,
    OtherSubject,
    Unknown,
}

impl Meaning {
    /// A bare `P` needs its neighbours, and is `None`.
    pub fn sex(self) -> Option<Sex> {
        if let Self::Deaths { sex, .. } | Self::Survivors { sex } = self { sex?.sex(None) } else { None }
    }

    pub fn names_a_sex(self) -> bool {
        matches!(self, Self::Deaths { sex: Some(_), .. } | Self::Survivors { sex: Some(_) })
    }

    pub fn is_age(&self) -> bool {
        matches!(self, Self::Age(_))
    }

    pub fn is_select(self) -> bool {
        matches!(self, Self::Duration { .. } | Self::Ultimate { .. } | Self::Chosen(_))
    }

    pub fn holds_rates(&self) -> bool {
        matches!(self, Self::Deaths { .. } | Self::Survivors { .. })
    }

    pub fn is_of_survivors(self) -> bool {
        matches!(
            self,
            Self::Survivors { .. }
                | Self::Duration { of_survivors: true, .. }
                | Self::Ultimate { of_survivors: true, .. }
        )
    }

    pub fn layout(self) -> Option<Layout> {
        if let Self::Age(layout) | Self::Duration { layout, .. } | Self::Ultimate { layout, .. } = self {
            layout
        } else {
            None
        }
    }
}

/// Prose about a table may use any of these words, so only a short text counts as a header.
pub fn is_known(header: &str) -> bool {
    header.len() <= 60
        && !matches!(
            meaning(header),
            Meaning::Duration { .. } | Meaning::Harmless | Meaning::PartlyKnown | Meaning::Unknown
        )
}

/// What a title says that the rates are a share of. A title has other numbers too, so only a whole phrase counts.
pub fn unit_in_title(text: &str) -> u32 {
    let signs = ["o/oo", "0/00", "°/oo", "10^-3", "10⁻³"];
    let plain = words::plain(&signs.iter().fold(text.to_lowercase(), |text, sign| {
        text.replace(&format!(" {sign}"), " ‰").replace(&format!("({sign}"), "(‰").replace(&format!("x{sign}"), " ‰")
    }));
    let phrases = [
        ("permillion", 1_000_000),
        ("per100000", 100_000),
        ("per10000", 10_000),
        ("per1000", 1000),
        ("permil", 1000),
        ("promil", 1000),
        ("perthousand", 1000),
        ("perseribu", 1000),
        ("1000q", 1000),
        ("‰", 1000),
    ];
    phrases.into_iter().find(|(phrase, _)| plain.contains(phrase)).map_or(1, |(_, per)| per)
}

pub fn unit_in_header(text: &str) -> u32 {
    let plain = words::plain(text);
    // `qx 75%` is a share of a table, not a unit.
    let has_percent_sign =
        plain.split_once('%').is_some_and(|(before, _)| !before.ends_with(|c: char| c.is_ascii_digit()));
    match unit_in_title(text) {
        1 if plain.ends_with("x1000") => 1000,
        1 if has_percent_sign || plain.contains("percent") || plain.contains("persen") => 100,
        per => per,
    }
}

/// The word by which a title shows that its table is not of death rates.
pub fn other_subject(title: &str) -> Option<String> {
    words::split(title).into_iter().find(|word| word != "scale" && OTHER_SUBJECTS.contains(&word.as_str()))
}

pub fn meaning(header: &str) -> Meaning {
    let plain = words::plain(header);
    let bare = plain.trim_end_matches("years").trim_end_matches("tahun");
    match bare {
        _ if AGES.contains(&bare) => return Meaning::Age(None),
        _ if ISSUE_AGES.contains(&bare) => return Meaning::Age(Some(Layout::IssueAge)),
        _ if ATTAINED_AGES.contains(&bare) => return Meaning::Age(Some(Layout::AttainedAge)),
        _ if SEXES.contains(&bare) => return Meaning::Sex,
        _ => {}
    }
    if let Some(meaning) = in_select_notation(header).or_else(|| policy_year(header)) {
        return meaning;
    }

    let words = symbols(header);
    let is_among = |word: &String, known: &str| known.split_whitespace().any(|known| known == word);
    if let Some((first, rest)) = words.split_first()
        && ["age", "usia", "umur"].contains(&first.as_str())
        && rest.iter().all(|word| is_among(word, AGE_WORDS))
    {
        return Meaning::Age(None);
    }
    let has = |known: &[&str]| words.iter().any(|word| known.contains(&word.as_str()));
    let sex =
        words.iter().find_map(|word| SexWord::parse(word)).or(is_of_y(header).then_some(SexWord::Known(Sex::Female)));
    let per = unit_in_header(header);
    // `m(x)` is the central death rate, not the male one.
    let is_function_of_age = matches!(&words[..], [letter, x] if letter.len() == 1 && x == "x");
    let is_plain = |word: &String| {
        SexWord::parse(word).is_some()
            || word.bytes().all(|byte| byte.is_ascii_digit())
            || [&RATE_WORDS[..], &PER_MILLE_WORDS, &FILLER_WORDS, &["%"]]
                .iter()
                .any(|known| known.contains(&word.as_str()))
    };
    if has(&OTHER_SUBJECTS) {
        Meaning::OtherSubject
    } else if has(&["lx", "ly", "survivors"]) {
        Meaning::Survivors { sex }
    } else if has(&["qx", "qy", "q"])
        || (sex.is_some() || has(&RATE_WORDS)) && words.iter().all(is_plain) && !is_function_of_age
    {
        Meaning::Deaths { sex, per }
    } else if words.iter().any(|word| is_among(word, HARMLESS_FUNCTIONS) && (word.len() > 1 || words.len() <= 2))
        || plain.split_once(['x', 'y']).is_some_and(|(letter, _)| {
            is_among(&format!("{letter}x"), HARMLESS_FUNCTIONS) && header.contains(['(', '_'])
        })
        || sex.is_none() && words.first().is_some_and(|word| is_among(word, HARMLESS_WORDS))
        || has(&["deaths", "exposure", "expectancy", "expectation", "harapan"]) && !has(&RATE_WORDS) && per == 1
    {
        let is_understood = |word: &String| {
            [HARMLESS_FUNCTIONS, HARMLESS_WORDS, BESIDE_HARMLESS].iter().any(|known| is_among(word, known))
                || SexWord::parse(word).is_some()
                || word.chars().count() == 1
        };
        if words.len() <= 1 || is_function_of_age || words.iter().all(is_understood) {
            Meaning::Harmless
        } else {
            Meaning::PartlyKnown
        }
    } else if sex.is_none() && words.first().is_some_and(|word| is_among(word, LABEL_WORDS)) {
        Meaning::PartlyKnown
    } else {
        Meaning::Unknown
    }
}

/// A header's words, with `q_x`, `l(x)` and their like each made one.
fn symbols(header: &str) -> Vec<String> {
    let mut spaced = header.to_lowercase().replace("p_x", "px").replace("p(x)", "px");
    for (letter, age) in [('q', 'x'), ('l', 'x'), ('q', 'y'), ('l', 'y')] {
        let symbol = format!(" {letter}{age} ");
        spaced = spaced.replace(&format!("{letter}_{age}"), &symbol).replace(&format!("{letter}({age})"), &symbol);
    }
    // `ly` ends many words, so it counts only at the start of one.
    let words = words::split(&spaced.replace("qx", " qx ").replace("lx", " lx ").replace("qy", " qy "));
    let is_dated_ly =
        |word: &str| word.strip_prefix("ly").is_some_and(|year| year.bytes().all(|byte| byte.is_ascii_digit()));
    words.into_iter().map(|word| if is_dated_ly(&word) { "ly".into() } else { word }).collect()
}

/// Actuaries write `y` for a woman's age.
pub fn is_of_y(header: &str) -> bool {
    symbols(header).iter().any(|word| word == "qy" || word == "ly")
}

/// Whether a header speaks of central death rates.
pub fn is_central(header: &str) -> bool {
    let joined = header.to_lowercase().replace("m(x)", "mx").replace("m_x", "mx");
    words::mentions(&joined, &["mx", "nmx", "1mx", "central", "sentral"])
}

/// Whether a column's header or its table's title does. The Human Mortality Database calls them "Death Rates (period 1x1)".
pub fn holds_central_rates(header: &str, title: &str) -> bool {
    let is_in_title =
        is_central(title) || words::plain(title).contains("deathrates") && words::mentions(title, &["1x1"]);
    !symbols(header).iter().any(|word| ["q", "qx", "qy"].contains(&word.as_str()))
        && (is_central(header) || is_in_title)
}

/// The sex that a header names, and its other words. Two headers are of one table if those are the same.
pub fn sex_and_stem(header: &str) -> (Option<Sex>, Vec<String>) {
    let (sexes, mut stem): (Vec<_>, Vec<_>) =
        symbols(header).into_iter().partition(|word| SexWord::parse(word).is_some());
    stem.retain(|word| !["q", "qx", "qy", "rate"].contains(&word.as_str()));
    stem.iter_mut().filter(|word| *word == "ly").for_each(|word| *word = "lx".into());
    let mut telling = sexes.iter().filter(|word| word.len() > 1 || ["m", "f"].contains(&word.as_str()));
    let named = telling.find_map(|word| SexWord::parse(word)?.sex(None));
    let sex = named.or(is_of_y(header).then_some(Sex::Female));
    (sex.filter(|_| !is_central(header) || sexes.iter().any(|word| word.len() > 1)), stem)
}

pub fn is_for_both_sexes(header: &str) -> bool {
    let names = ["unisex", "total", "both", "combined", "gabungan", "persons", "all", "average", "blended"];
    words::mentions(header, &names)
}

/// `q[x]`, `q[x]+1`, `q[x-1]+1`, `qx+2`, and the same with `l`.
fn in_select_notation(header: &str) -> Option<Meaning> {
    let symbols: String =
        header.to_lowercase().replace(['−', '–'], "-").chars().filter(|c| !" _{}()".contains(*c)).collect();
    let (of_survivors, rest) = (symbols.starts_with('l'), symbols.strip_prefix(['q', 'l'])?);
    let (age, years) = rest.split_once('+').unwrap_or((rest, "0"));
    let year: u32 = years.parse().ok()?;
    let layout = match age {
        "[x]" if year == 0 => None,
        "[x]" => Some(Layout::IssueAge),
        "x" if year > 0 => {
            return Some(Meaning::Ultimate { from: Some(year), of_survivors, layout: Some(Layout::IssueAge) });
        }
        _ if age == format!("[x-{year}]") => Some(Layout::AttainedAge),
        _ => return None,
    };
    Some(Meaning::Duration { year, of_survivors, layout })
}

/// `3`, `Duration 3`, `select+1`, `Durations 2+` or `Ultimate rate`.
fn policy_year(header: &str) -> Option<Meaning> {
    let lower = header.to_lowercase();
    let closed = words::without_open_end(&lower);
    let plain = words::plain(closed.unwrap_or(header));
    let ultimate = |from| Meaning::Ultimate { from, of_survivors: false, layout: None };
    let duration = |year| Meaning::Duration { year, of_survivors: false, layout: None };
    let names =
        ["durations", "duration", "durasi", "dur", "policyyear", "year", "tahunpolis", "tahunke", "tahun", "select"];
    let number = names.into_iter().find_map(|word| plain.strip_prefix(word)).unwrap_or(&plain);
    let joined = ["andover", "andabove", "ormore"].into_iter().find_map(|words| number.strip_suffix(words));
    let is_open = closed.or(joined).is_some();
    match joined.unwrap_or(number).parse().ok().filter(|_| !closed.unwrap_or(header).contains(['.', ','])) {
        // "Durations 0+" is the whole table.
        Some(0) if is_open => Some(Meaning::Deaths { sex: None, per: 1 }),
        Some(year) if is_open => Some(ultimate(Some(year))),
        Some(year) if header.contains('>') && !header.contains('=') => {
            Some(ultimate(Some(u32::saturating_add(year, 1))))
        }
        Some(year) => Some(duration(year)),
        None if plain == "select" => Some(duration(0)),
        None => {
            let words = words::split(header);
            let is_filler = |word: &String| ["rate", "rates", "qx", "q", "x", "mortality"].contains(&word.as_str());
            let rest: Vec<&str> = words.iter().filter(|word| !is_filler(word)).map(String::as_str).collect();
            matches!(rest[..], ["ultimate" | "ult" | "ultimit"]).then_some(ultimate(None))
        }
    }
}

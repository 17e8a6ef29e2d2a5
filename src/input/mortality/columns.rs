//! What a mortality table's headers mean.

use super::Layout;
use crate::input::words::{self, SexWord};

const AGES: [&str; 8] = ["age", "ages", "x", "usia", "umur", "agex", "usiax", "umurx"];
const ISSUE_AGES: [&str; 6] = ["issueage", "entryage", "ageatentry", "ageatissue", "selectage", "usiamasuk"];
const ATTAINED_AGES: [&str; 2] = ["attainedage", "usiatercapai"];
const SEXES: [&str; 4] = ["sex", "gender", "jeniskelamin", "jk"];

const RATE_WORDS: [&str; 6] = ["rate", "rates", "mortality", "mortalita", "mortalitas", "kematian"];
const PER_MILLE_WORDS: [&str; 8] = ["‰", "1000", "000", "mille", "mil", "permille", "permil", "thousand"];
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
    Duration(u32),
    Ultimate,
    OtherSubject,
    Unknown,
}

/// Prose about a table may use any of these words, so only a short text counts as a header.
pub fn is_known(header: &str) -> bool {
    header.len() <= 60 && !matches!(meaning(header), Meaning::Duration(_) | Meaning::Unknown)
}

/// What a title says that the rates are a share of. A title has other numbers too, so only a whole phrase counts.
pub fn unit_in_title(text: &str) -> u32 {
    let plain = words::plain(text);
    let phrases = [
        ("per100000", 100_000),
        ("per10000", 10_000),
        ("per1000", 1000),
        ("permil", 1000),
        ("perthousand", 1000),
        ("perseribu", 1000),
        ("1000q", 1000),
        ("‰", 1000),
    ];
    match plain.contains("permillion") {
        true => 1_000_000,
        false => phrases.into_iter().find(|(phrase, _)| plain.contains(phrase)).map_or(1, |(_, per)| per),
    }
}

fn unit_in_header(text: &str) -> u32 {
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
        "ultimate" | "ult" | "ultimit" => return Meaning::Ultimate,
        _ => {}
    }
    let number =
        ["duration", "dur", "year", "tahun"].into_iter().find_map(|word| plain.strip_prefix(word)).unwrap_or(&plain);
    if let Some(duration) = number.parse().ok().filter(|_| !header.contains(['.', ','])) {
        return Meaning::Duration(duration);
    }

    let spaced =
        header.to_lowercase().replace("q_x", "qx").replace("l_x", "lx").replace("l(x)", "lx").replace("p_x", "px");
    let words = words::split(&spaced.replace("p(x)", "px").replace("qx", " qx ").replace("lx", " lx "));
    let has = |known: &[&str]| words.iter().any(|word| known.contains(&word.as_str()));
    let sex = words.iter().find_map(|word| SexWord::parse(word));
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
    } else if has(&["lx", "survivors"]) {
        Meaning::Survivors { sex }
    } else if has(&["qx", "q"])
        || (sex.is_some() || has(&RATE_WORDS)) && words.iter().all(is_plain) && !is_function_of_age
    {
        Meaning::Deaths { sex, per }
    } else {
        Meaning::Unknown
    }
}

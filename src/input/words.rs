//! The words that people write in cells and headers, in English and Indonesian.

use crate::basis::mortality::Sex;
use crate::product::policy::Frequency;

fn is_invisible(c: char) -> bool {
    c.is_whitespace() || c.is_control() || matches!(c, '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{FEFF}')
}

/// A cell without the padding around it, or the `="…"` that keeps a spreadsheet from dropping leading zeros.
#[inline(always)]
pub fn trim(text: &str) -> &str {
    match text.as_bytes() {
        [] | [b'#'..=b'~'] | [b'#'..=b'~', .., b'#'..=b'~'] => text,
        _ => trim_padded(text),
    }
}

fn trim_padded(text: &str) -> &str {
    // After a delimiter and a space, a quote is no longer CSV's own, but it is meant as one.
    let opening = if text.starts_with(" \"") { "\"" } else { "=\"" };
    let text = text.trim_matches(is_invisible);
    text.strip_prefix(opening).and_then(|inner| inner.strip_suffix('"')).map_or(text, str::trim)
}

/// A header or a word reduced to what tells it apart: letters, digits and units, in lower case.
pub fn plain(text: &str) -> String {
    text.chars().filter(|&c| c.is_alphanumeric() || matches!(c, '%' | '‰')).flat_map(char::to_lowercase).collect()
}

pub fn are_alike(one: &str, other: &str) -> bool {
    plain(one) == plain(other)
}

/// Whether digits start with a zero, which a number would lose.
pub fn is_code(text: &str) -> bool {
    matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..])
}

/// A word without the ways in which typists differ: case, spaces, a last full stop and wide letters.
pub fn loosely(text: &str) -> String {
    let narrow =
        |c: char| if ('！'..='～').contains(&c) { char::from_u32(c as u32 - 0xFEE0).unwrap_or(c) } else { c };
    text.trim_end_matches('.').chars().filter(|c| !c.is_whitespace()).map(narrow).flat_map(char::to_lowercase).collect()
}

/// The words of a header, in lower case.
pub fn split(text: &str) -> Vec<String> {
    let spaced = text.replace('‰', " ‰ ").replace('%', " % ").replace(['\u{200B}', '\u{FEFF}'], "").to_lowercase();
    let is_gap = |c: char| !c.is_alphanumeric() && !matches!(c, '%' | '‰');
    spaced.split(is_gap).filter(|word| !word.is_empty()).map(String::from).collect()
}

/// Whether a text has any of these words.
pub fn mentions(text: &str, known: &[&str]) -> bool {
    split(text).iter().any(|word| known.contains(&word.as_str()))
}

/// What comes before the words that mean "and all later ones", in lower-case text such as `65+` or `tahun 3 dst`.
pub fn without_open_end(text: &str) -> Option<&str> {
    const ENDINGS: &str = "+,plus,and over,& over,and above,& above,and up,and later,and after,and beyond,or more,or over,or above,or later,\
                       and onwards,onwards,onward,dan seterusnya,seterusnya,dst,ke atas,keatas,atau lebih,lebih";
    ENDINGS.split(',').find_map(|ending| text.trim_end_matches([' ', '.']).strip_suffix(ending))
}

/// Text as it must be written inside the brackets of a YAML setting.
pub fn in_yaml(text: &str) -> String {
    let is_bare = text.starts_with(char::is_alphabetic)
        && text.chars().all(|c| c.is_alphanumeric() || " _.()/".contains(c))
        && !["null", "true", "false"].contains(&text.to_lowercase().as_str());
    if is_bare { text.into() } else { format!("'{}'", text.replace('\'', "''")) }
}

/// How databases and R write an empty cell. A spreadsheet's `#N/A` is a failed look-up, and is not among them.
pub fn means_empty(text: &str) -> bool {
    ["null", "\\n", "na", "n/a"].iter().any(|word| text.eq_ignore_ascii_case(word))
}

/// How a published table, or a spreadsheet's look-up, says that it has no figure.
pub fn is_unavailable(text: &str) -> bool {
    [".", "..", "...", "…", "-", "–", "—", "ND", "n.a.", "#N/A"].contains(&text) || means_empty(text)
}

/// The two of those that can be nothing else. `NA` may be somebody's code.
pub fn is_null(text: &str) -> bool {
    text.eq_ignore_ascii_case("null") || text == "\\N"
}

/// Spreadsheets keep adding to their errors, so these are known by their form, such as `#SPILL!` and `#NAME?`.
pub fn is_spreadsheet_error(text: &str) -> bool {
    let Some(name) = text.strip_prefix('#') else {
        return text.strip_prefix("Err:").is_some_and(|code| code.len() == 3 && code.parse::<u16>().is_ok());
    };
    let is_word =
        |word: &str| word.len() > 2 && word.bytes().all(|byte| byte.is_ascii_uppercase() || b"/0_".contains(&byte));
    ["N/A", "GETTING_DATA"].contains(&name)
        || name.strip_suffix(['!', '?']).is_some_and(is_word)
        || name.len() > 3 && name.bytes().all(|byte| byte == b'#')
        || text == UNCOMPUTED
}

/// A long number as a spreadsheet shows it, such as `2.026E+16`.
#[inline]
pub fn is_rounded_number(text: &[u8]) -> bool {
    match text {
        [b'1'..=b'9', middle @ .., b'E' | b'e', b'+', b'0'..=b'9', b'0'..=b'9'] => {
            matches!(middle, [] | [b'.' | b',', ..])
        }
        _ => false,
    }
}

pub const LOST_DIGITS: &str = "has lost digits by being stored as a number. Export the ids as text";

/// Stands for a workbook's formula that was saved without its result.
pub const UNCOMPUTED: &str = "#FORMULA not computed: open and save the workbook";

/// Whether a cell labels a row of totals.
#[inline]
pub fn is_totals_label(text: &str) -> bool {
    let start = text.as_bytes().first_chunk().map(|start: &[u8; 3]| start.map(|byte| byte | 0x20));
    if !matches!(start.as_ref(), Some(b"tot" | b"jum" | b"gra" | b"sub" | b"sum")) {
        return false;
    }
    let first = text.split([' ', ':']).next().unwrap_or(text);
    let is = |word: &str| first.eq_ignore_ascii_case(word);
    ["total", "totals", "jumlah", "subtotal", "sum"].into_iter().any(is)
        || (is("grand") || is("sub")) && plain(text).contains("total")
}

/// What a cell says about a life's sex.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SexWord {
    Known(Sex),
    /// `L` or laki-laki: male, and a `P` beside it is perempuan.
    Laki,
    /// `W` or wanita: female, and a `P` beside it is pria.
    Wanita,
    P,
}

impl SexWord {
    pub fn parse(text: &str) -> Option<Self> {
        Some(match plain(text).as_str() {
            "m" | "male" | "males" | "man" | "men" | "pria" => Self::Known(Sex::Male),
            "f" | "female" | "females" | "woman" | "women" | "perempuan" | "pr" => Self::Known(Sex::Female),
            "l" | "lk" | "laki" | "laki2" | "lakilaki" | "lelaki" => Self::Laki,
            "w" | "wanita" => Self::Wanita,
            "p" => Self::P,
            _ => return None,
        })
    }

    /// What this word shows a `P` in the same file to mean.
    pub fn meaning_of_p(self) -> Option<Sex> {
        match self {
            Self::Laki => Some(Sex::Female),
            Self::Wanita => Some(Sex::Male),
            Self::Known(_) | Self::P => None,
        }
    }

    pub fn sex(self, p: Option<Sex>) -> Option<Sex> {
        match self {
            Self::Known(sex) => Some(sex),
            Self::Laki => Some(Sex::Male),
            Self::Wanita => Some(Sex::Female),
            Self::P => p,
        }
    }
}

pub fn frequency(text: &str) -> Option<Frequency> {
    if let Ok(number) = text.replace(',', ".").parse::<f64>() {
        return Frequency::ALL[..4].iter().copied().find(|frequency| f64::from(12 / frequency.interval()) == number);
    }
    Some(match plain(text).as_str() {
        "annual" | "annually" | "yearly" | "tahunan" | "pertahun" => Frequency::Yearly,
        "halfyearly" | "semiannual" | "semiannually" | "semester" | "semesteran" | "setengahtahunan"
        | "tengahtahunan" | "enambulanan" | "6bulanan" => Frequency::HalfYearly,
        "quarterly" | "triwulan" | "triwulanan" | "kuartal" | "kuartalan" | "kwartal" | "kwartalan" | "tigabulanan"
        | "3bulanan" => Frequency::Quarterly,
        "monthly" | "bulanan" | "perbulan" => Frequency::Monthly,
        "single" | "singlepremium" | "lumpsum" | "sekaligus" | "tunggal" | "premitunggal" => Frequency::Single,
        _ => return None,
    })
}

pub fn truth(text: &str) -> Option<bool> {
    match plain(text).as_str() {
        "true" | "yes" | "y" | "ya" | "1" | "benar" => Some(true),
        "false" | "f" | "no" | "n" | "tidak" | "0" | "salah" => Some(false),
        _ => None,
    }
}

/// The month (1 to 12) that a lower-case name or abbreviation stands for.
pub fn month(word: &str) -> Option<u32> {
    const NAMES: [&str; 12] = [
        "jan january januari",
        "feb february februari peb pebruari",
        "mar march maret mrt",
        "apr april",
        "may mei",
        "jun june juni",
        "jul july juli",
        "aug august agu ags agt agst agust agustus",
        "sep sept september",
        "oct october okt oktober",
        "nov november nop nopember",
        "dec december des desember",
    ];
    NAMES.iter().position(|names| names.split(' ').any(|name| name == word)).map(|index| index as u32 + 1)
}

pub fn is_weekday(word: &str) -> bool {
    const NAMES: &str = "mon monday tue tuesday wed wednesday thu thursday fri friday sat saturday sun sunday \
                         senin selasa rabu kamis jumat sabtu minggu";
    NAMES.split(' ').any(|name| name == word)
}

/// Whether a spreadsheet would run this text as a formula. A negative number is only a number.
pub fn looks_like_formula(text: &str) -> bool {
    let is_number = || text.starts_with('-') && text.parse::<f64>().is_ok_and(f64::is_finite);
    text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r']) && !is_number()
}

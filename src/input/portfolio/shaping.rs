//! The steps that shape a portfolio's files.

use std::sync::Arc;

use super::definition::Definition;
use super::lookup::Lookup;
use crate::basis::mortality::Sex;
use crate::formula::Formula;
use crate::input::options::ReadOptions;

/// The column that holds the name of a row's source.
pub const SOURCE: &str = "source";

/// How to turn a portfolio's files into policies' columns, in the order that it is done.
#[derive(Default)]
pub struct Shaping {
    pub options: ReadOptions,
    /// A header, or `None` to leave the field unmatched.
    pub columns: Vec<Definition<Option<String>>>,
    /// In these three, a source's own come first, and then those that every source shares.
    pub lookups: Vec<Arc<Lookup>>,
    pub formulas: Vec<Definition<Formula>>,
    pub keeps: Vec<Definition<Formula>>,
    pub exit_reason: Option<Definition<Formula>>,
    pub meaning_of_p: Option<Sex>,
    pub source: Option<OfSource>,
}

/// For one of `portfolio.sources`: its name, and how many of each step are its own.
pub struct OfSource {
    pub name: String,
    pub lookups: usize,
    pub formulas: usize,
    pub keeps: usize,
    pub has_exit_reason: bool,
}

impl Shaping {
    /// How many look-ups, formulas and conditions come before the shared ones.
    pub fn own(&self) -> [usize; 3] {
        let all = [self.lookups.len(), self.formulas.len(), self.keeps.len()];
        self.source.as_ref().map_or(all, |own| [own.lookups, own.formulas, own.keeps])
    }

    /// The keys that lead to a step's section from the top of the pipeline.
    pub fn section(&self, is_own: bool) -> Vec<String> {
        let of_source = self.source.iter().filter(|_| is_own).flat_map(|source| ["sources", &source.name]);
        ["portfolio"].into_iter().chain(of_source).map(String::from).collect()
    }

    /// Advice about one source's file belongs under that source: under `portfolio` it would change the others too.
    pub fn redirect(&self, message: &str) -> String {
        let section = self.section(true).join(".");
        let leads = ["under", "with", "set", "Set", "or"].into_iter();
        let keys = ["`", ".columns", ".formulas", ".keep", ".p_means"];
        leads.flat_map(|lead| keys.map(|key| (lead, key))).fold(message.into(), |message, (lead, key)| {
            message.replace(&format!("{lead} `portfolio{key}"), &format!("{lead} `{section}{key}"))
        })
    }
}

//! IFRS 17, from the policies or from another system's flows to the statements.

mod by_hand;
mod cases;
mod identities;
mod keeping;
mod mistakes;

use crate::harness::*;

impl Scratch {
    /// A copy of one folder of `tests/ifrs17`.
    pub fn case(name: &str) -> Self {
        Self::copy_of(&format!("tests/ifrs17/{name}"))
    }

    /// Those that the case has a curve for.
    pub fn dates(&self) -> Vec<String> {
        let date = |name: String| Some(name.strip_prefix("curve_")?.strip_suffix(".csv")?.into());
        self.files(".").into_keys().filter_map(date).collect()
    }

    pub fn at(&self, command: &str, date: &str) -> Outcome {
        self.cadangan(&[command, "pipeline.yaml", "--output", "out", "--valuation-date", date])
    }

    pub fn closed(&self, date: &str, table: &str) -> Table {
        self.stored(&format!("ifrs17/{date}/{table}"))
    }
}

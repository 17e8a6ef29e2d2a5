//! The results that are already in the output, which a run is held against.

use std::path::Path;

use crate::booked::books::Others;
use crate::error::{Error, Result};
use crate::pipeline::Settings;
use crate::results::folder::{ResultFolder, dated};
use crate::results::signature::is_signed;

pub struct Neighbours {
    /// Of the latest earlier date.
    pub earlier: Option<ResultFolder>,
    replaced: Option<ResultFolder>,
    /// Whether the run must stop if it cannot be compared with the earlier date.
    is_strict: bool,
    warning: Option<String>,
}

fn not_compared(error: &Error) -> String {
    format!("this run is not compared with the date before it: {error}")
}

impl Neighbours {
    /// `folder` is the run's own. A plain run without `controls` has never needed the earlier date, and still does not.
    pub fn find(settings: &Settings, folder: &Path, is_a_close: bool) -> Result<Self> {
        let is_strict = is_a_close || settings.filled.controls.is_some();
        let mut neighbours =
            Self { earlier: None, replaced: ResultFolder::open(folder).ok(), is_strict, warning: None };
        let is_earlier = |(date, _): &(_, _)| settings.valuation_date().is_some_and(|own| *date < own);
        if let Some((date, path)) = dated(&settings.output)?.into_iter().rfind(is_earlier) {
            match ResultFolder::of_date(&path, date) {
                Ok(earlier) => neighbours.earlier = Some(earlier),
                Err(error) if is_strict || is_signed(&path)? => return Err(error),
                Err(error) => neighbours.warning = Some(not_compared(&error)),
            }
        }
        Ok(neighbours)
    }

    pub fn with_them<T>(&self, warnings: &mut Vec<String>, work: impl Fn(Others) -> Result<T>) -> Result<T> {
        warnings.extend(self.warning.clone());
        let others = Others { earlier: self.earlier.as_ref(), replaced: self.replaced.as_ref() };
        match work(others) {
            Err(error) if self.earlier.is_some() && !self.is_strict => {
                work(Others { earlier: None, ..others }).inspect(|_| warnings.push(not_compared(&error)))
            }
            outcome => outcome,
        }
    }
}

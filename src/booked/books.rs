//! All that is worked out from a run's finished totals: the booked liability, the views and the controls.

use super::controls::{Controls, Inspection, Other};
use super::frame::Frame;
use super::provisions::Provisions;
use super::views::{LaidOut, lay_out};
use crate::error::Result;
use crate::names::name_of;
use crate::pipeline::file::{Format, TableName};
use crate::pipeline::sources::Input;
use crate::results::booked::{Booked, Previous};
use crate::results::folder::ResultFolder;
use crate::valuation::job::Job;
use crate::valuation::totals::control::Counted;
use crate::valuation::totals::tables::GroupTables;

/// The other runs that a run is held against.
#[derive(Clone, Copy, Default)]
pub struct Others<'a> {
    /// Of the latest earlier date.
    pub earlier: Option<&'a ResultFolder>,
    pub replaced: Option<&'a ResultFolder>,
}

pub struct Books {
    /// `None` without a valuation date.
    pub booked: Option<Booked>,
    pub previous: Option<Previous>,
    /// What the results that this run replaces had booked.
    pub replaced: Option<Booked>,
    /// If it is written or shown.
    pub provisions: Option<Frame>,
    pub views: Vec<LaidOut>,
    pub controls: Controls,
    pub warnings: Vec<String>,
}

impl Books {
    /// `extracts` are the portfolio's files. They are needed only beside an earlier date.
    pub fn new(job: &Job, counted: &Counted, tables: &GroupTables, extracts: &[Input], others: Others) -> Result<Self> {
        let (settings, mut warnings) = (job.settings, Vec::new());
        let (mut booked, mut previous, mut provisions) = (None, None, None);
        if let Some((date, own)) = settings.valuation_date().zip(tables.by_kind.as_ref()) {
            let mut all = Provisions::new(settings, date, own)?;
            others.earlier.map(|earlier| all.compare_with(earlier)).transpose()?;
            let is_shown = settings.reports.formats.iter().any(|format| matches!(format, Format::Html | Format::Xlsx));
            provisions = (is_shown || settings.writes(TableName::Provisions)).then(|| all.table()).transpose()?;
            let gone = provisions.as_ref().map(|table| all.kinds_gone(table)).transpose()?;
            all.warnings.extend(gone.flatten());
            (booked, previous, warnings) = (Some(all.booked), all.previous, all.warnings);
        }

        let mut views = Vec::new();
        let method = name_of(settings.model.methods[settings.booking.method]);
        for view in &settings.reports.views {
            let table = match view.value.table.of_run() {
                Some(TableName::Provisions) => provisions.clone(),
                name => name.and_then(|name| tables.table(name)).map(Frame::of).transpose()?,
            };
            views.extend(table.map(|table| lay_out(view, &table, &method)).transpose()?);
        }
        warnings.extend(views.iter().flat_map(|view| view.warnings.iter().cloned()));

        // Results that cannot be read are the very ones to replace.
        let replaced =
            booked.as_ref().zip(others.replaced).and_then(|(own, folder)| folder.booked(Some(own.method)).ok());
        let mut inspection = Inspection::new(job, counted, booked.as_ref())?;
        if let Some(folder) = others.earlier {
            inspection.against_earlier(Other { folder, booked: previous.as_ref().map(|own| &own.booked) }, extracts);
        }
        if let Some(folder) = others.replaced {
            inspection.against_replaced(Other { folder, booked: replaced.as_ref() });
        }
        let controls = inspection.finish();
        Ok(Self { booked, previous, replaced, provisions, views, controls, warnings })
    }
}

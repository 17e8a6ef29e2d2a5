//! Decides what a [`LaterName`] means in a product that has no later key: the portfolio's column if there is one, as it
//! always was, and otherwise what it means elsewhere.

use super::columns::policy_columns;
use super::portfolio::Source;
use crate::actuarial::model::Model;
use crate::input::files;
use crate::input::portfolio::extract::Extract;
use crate::input::portfolio::matching::Needs;
use crate::input::words;
use crate::names::name_of;
use crate::product::names::LaterName;

/// The model comes with every such name as a column.
pub fn settle(model: &mut Model, portfolio: &[Source], needs: &Needs) {
    let columns = policy_columns(model);
    let later = columns.iter().map(|(column, _)| LaterName::of(&column.name).filter(|&name| name != LaterName::State));
    let mut absent: Vec<(usize, LaterName)> =
        later.enumerate().filter_map(|(index, name)| Some((index, name?))).collect();
    if absent.is_empty() {
        return;
    }
    // A program that values single policies may have no portfolio. A file that cannot be read stops the run later.
    for Source { path, shaping, .. } in portfolio {
        for file in files::expand(path, &mut Vec::new()).unwrap_or_default().iter().filter(|file| file.path.exists()) {
            let extract = Extract::open(file, shaping, needs);
            absent.retain(|&(index, _)| extract.as_ref().is_ok_and(|extract| !extract.has_policy_column(index)));
        }
    }
    // A name that cannot have its own meaning where it stands stays a column, and is reported as missing.
    for (_, name) in absent {
        let mut tried = model.clone();
        for written in tried.products.iter_mut().filter_map(|product| product.written.as_mut()) {
            written.later_names.extend(Some(name_of(name)).filter(|name| !written.later_names.contains(name)));
        }
        if tried.bind().is_ok() {
            *model = tried;
        }
    }
}

/// The model for a row with these headers, if any of them takes such a name back.
pub fn for_headers(model: &Model, headers: &[String]) -> Option<Model> {
    let is_a_header = |name: &String| headers.iter().any(|header| words::plain(header) == words::plain(name));
    let written = model.products.iter().filter_map(|product| product.written.as_ref());
    let mut model = written.flat_map(|written| &written.later_names).any(is_a_header).then(|| model.clone())?;
    for written in model.products.iter_mut().filter_map(|product| product.written.as_mut()) {
        written.later_names.retain(|name| !is_a_header(name));
    }
    model.bind().ok().map(|()| model)
}

//! A setting of the pipeline, with the means to point at its place.

use std::sync::Arc;

use crate::error::Error;

/// Turns a problem into an error that points at a setting's place in the pipeline file.
pub type Blame = Arc<dyn Fn(&str) -> Error + Send + Sync>;

/// A name and what the pipeline says it stands for.
#[derive(Clone)]
pub struct Definition<T> {
    pub name: String,
    pub value: T,
    pub blame: Blame,
}

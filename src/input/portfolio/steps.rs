//! Binds a file's look-ups, formulas and conditions to its columns.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Range;

use super::definition::{Blame, Definition};
use super::extract::{Bound, Extract};
use super::field::{Field, Kind};
use super::scope::Origin;
use super::shaping::SOURCE;
use crate::error::Result;
use crate::formula::{Form, Formula, Function, Look, Node, Type};
use crate::input::words;

const QUOTES: &str = ". Text goes in 'single quotes'";

impl<'a> Extract<'a> {
    pub(super) fn bind_steps(&mut self) -> Result<()> {
        let shaping = self.shaping;
        let ([lookups, formulas, keeps], source) = (shaping.own(), shaping.source.as_ref());
        let name_of_source = source.map(|source| Origin::Partition(source.name.clone()));
        if let Some(name) = name_of_source.clone().filter(|_| self.scope.header(SOURCE) == Ok(None)) {
            self.scope.add(SOURCE, name);
        }
        self.bind_lookups(0..lookups, false)?;
        self.check_columns()?;
        self.bind_formulas(0..formulas, false)?;
        self.bind_keeps(0..keeps, false)?;
        let is_own_reason = source.is_none_or(|source| source.has_exit_reason);
        if is_own_reason {
            self.bind_exit_reason(false)?;
        }

        self.first_shared = self.scope.entries.len();
        if let Some(name) = name_of_source {
            self.scope.hide(SOURCE);
            self.scope.add(SOURCE, name);
        }
        self.bind_lookups(lookups..shaping.lookups.len(), true)?;
        self.bind_formulas(formulas..shaping.formulas.len(), true)?;
        self.bind_keeps(keeps..shaping.keeps.len(), true)?;
        if is_own_reason { Ok(()) } else { self.bind_exit_reason(true) }
    }

    /// The column of this name. If it `may_be_absent` and is, an empty one stands in.
    pub(super) fn column_named(&mut self, name: &str, blame: &Blame, may_be_absent: bool) -> Result<usize> {
        let found = self.scope.find(name).map_err(|problem| blame(&self.in_this_file(problem)))?;
        match found {
            Some(column) => Ok(column),
            None if may_be_absent => Ok(self.add_absent(name, blame, "")),
            None => Err(blame(&self.missing(name))),
        }
    }

    fn add_absent(&mut self, name: &str, blame: &Blame, hint: &str) -> usize {
        self.absent.push((words::plain(name), blame(&(self.missing(name) + hint))));
        self.scope.add(name, Origin::Absent);
        self.scope.entries.len() - 1
    }

    fn bind_lookups(&mut self, lookups: Range<usize>, are_shared: bool) -> Result<()> {
        for index in lookups {
            let lookup = &self.shaping.lookups[index];
            let keys = lookup.by.iter().map(|name| self.column_named(name, &lookup.blame, are_shared));
            let keys = keys.collect::<Result<_>>()?;
            self.lookup_keys.push(keys);
            for (column, name) in &lookup.table.added {
                self.scope.add(name, Origin::Lookup { lookup: index, column: *column });
            }
        }
        Ok(())
    }

    fn check_columns(&self) -> Result<()> {
        for column in &self.shaping.columns {
            let Some(header) = &column.value else { continue };
            let is_formula = self.shaping.formulas.iter().any(|formula| words::are_alike(&formula.name, header));
            match self.scope.header(header) {
                Ok(None) if !is_formula => return Err((column.blame)(&self.missing(header))),
                Err(problem) => return Err((column.blame)(&self.in_this_file(problem))),
                _ => {}
            }
        }
        Ok(())
    }

    fn bind_formulas(&mut self, formulas: Range<usize>, are_shared: bool) -> Result<()> {
        for index in formulas {
            let definition = &self.shaping.formulas[index];
            let field = Field::of_header(&words::plain(&definition.name));
            let formula = self.bind(definition, field.map(type_of), are_shared)?;
            self.formulas.push(formula);
            self.scope.add(&definition.name, Origin::Formula(index));
        }
        Ok(())
    }

    fn bind_keeps(&mut self, keeps: Range<usize>, are_shared: bool) -> Result<()> {
        for definition in &self.shaping.keeps[keeps] {
            let keep = self.bind(definition, Some(Type::Truth), are_shared)?;
            if keep.tree.inputs.is_empty() {
                return Err((definition.blame)(
                    "this uses no column, so it gives the same result for every row. Put a header in \"double quotes\", and only text in 'single quotes'",
                ));
            }
            if keep.tree.root.of != Type::Truth {
                return Err((definition.blame)(
                    "this is not a condition. Write one that is true or false, such as STATUS = 'INFORCE'",
                ));
            }
            self.keeps.push(keep);
        }
        Ok(())
    }

    fn bind_exit_reason(&mut self, is_shared: bool) -> Result<()> {
        if let Some(definition) = &self.shaping.exit_reason {
            self.exit_reason = Some(self.bind(definition, Some(Type::Text), is_shared)?);
        }
        Ok(())
    }

    fn bind(
        &mut self,
        definition: &'a Definition<Formula>,
        result: Option<Type>,
        is_shared: bool,
    ) -> Result<Bound<'a>> {
        let (known, absent) = (RefCell::new(HashMap::new()), RefCell::new(Vec::new()));
        let columns = |name: &str| {
            let look = || {
                if is_shared && self.scope.find(name) == Ok(None) {
                    absent.borrow_mut().push(name.to_string());
                    return Ok((self.scope.entries.len() + absent.borrow().len() - 1, Look::Blank));
                }
                let column = self.scope.resolve(name).map_err(|problem| self.in_this_file(problem) + QUOTES)?;
                Ok((column, self.looks(column).map_err(|error| error.to_string())?))
            };
            known.borrow_mut().entry(name.to_string()).or_insert_with(look).clone()
        };
        let tree = definition.value.bind(result, &columns).map_err(|problem| (definition.blame)(&problem))?;
        absent.into_inner().iter().for_each(|name| _ = self.add_absent(name, &definition.blame, QUOTES));
        let is_serial = |node: &Node| matches!(node.form, Form::Apply(Function::Convert { to: Type::Date, .. }, _));
        if self.table.counts_from_1904 && tree.root.count(&is_serial) > 0 {
            let problem = "the workbook counts its days from 1904, so a computed number could give the wrong date. Use CAST on the column itself";
            return Err((definition.blame)(&self.in_this_file(problem.into())));
        }
        Ok(Bound { definition, tree })
    }
}

pub(super) fn type_of(field: Field) -> Type {
    match field.kind() {
        Kind::Text => Type::Text,
        Kind::Integer | Kind::Double => Type::Number,
        Kind::Date => Type::Date,
    }
}

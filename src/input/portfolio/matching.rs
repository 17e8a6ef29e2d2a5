//! Works out, before any row is valued, which column supplies each field and whether each formula can run.

use super::definition::Definition;
use super::extract::{Bound, Extract};
use super::field::Field;
use super::scope::{Origin, Scope};
use super::shaping::Shaping;
use super::steps::type_of;
use crate::error::{Result, listed, quoted};
use crate::formula::{Form, Function, Input, Look, Tree, Type};
use crate::input::cell::{Cell, Value};
use crate::input::column::Column;
use crate::input::convention::{Decisions, read_date, read_number};
use crate::input::files::PortfolioFile;
use crate::input::number::{Reading, Size};
use crate::input::raw_batch::Wanted;
use crate::input::table::Table;
use crate::input::{date, words};
use crate::product::columns::PolicyColumn;

const SAMPLE_ROWS: usize = 1000;

/// What the valuation asks of a file.
#[derive(Default)]
pub struct Needs<'a> {
    /// Of each list, one field must be there.
    pub required: Vec<&'static [Field]>,
    /// Fields that matter to this pipeline, and so are worth a warning when a column only resembles them.
    pub optional: Vec<Field>,
    pub extras: Vec<&'a Definition<()>>,
    /// Whether any product needs a term.
    pub has_terms: bool,
    /// Fields that are read only on request.
    pub requested: Vec<Field>,
    /// What products' formulas read. In a file that lacks one, its cells are empty.
    pub policy_columns: Vec<PolicyColumn>,
}

impl<'a> Extract<'a> {
    pub fn open(file: &PortfolioFile, shaping: &'a Shaping, needs: &Needs) -> Result<Self> {
        let named: Vec<String> =
            shaping.columns.iter().filter_map(|column| column.value.as_deref()).map(words::plain).collect();
        let recognise = |header: &str| {
            let header = words::plain(header);
            named.contains(&header) || Field::of_header(&header).is_some()
        };
        let table = Table::open(&file.path, &shaping.options, &recognise)?;
        Self::of_table(table, &file.partitions, shaping, needs)
            .map_err(|error| error.reworded(|text| shaping.redirect(text)))
    }

    pub fn of_table(
        table: Table,
        partitions: &[(String, String)],
        shaping: &'a Shaping,
        needs: &Needs,
    ) -> Result<Self> {
        let mut extract = Self::bound(table, partitions, shaping)?;
        extract.requested = needs.requested.clone();
        extract.match_fields(needs)?;
        extract.choose_columns();
        (extract.warnings, extract.spellings) = (extract.doubts(needs)?, extract.find_spellings());
        Ok(extract)
    }

    /// A look-up's own table, which is shaped as a portfolio is and has no fields.
    pub(super) fn of_side_table(table: Table, shaping: &'a Shaping) -> Result<Self> {
        let mut extract = Self::bound(table, &[], shaping)?;
        extract.choose_columns();
        Ok(extract)
    }

    fn bound(table: Table, partitions: &[(String, String)], shaping: &'a Shaping) -> Result<Self> {
        let aliases = shaping.columns.iter().map(|column| (column.name.clone(), column.value.clone()));
        let mut scope = Scope::new(&table.headers, aliases.collect());
        for (name, value) in partitions {
            if scope.header(name) == Ok(None) {
                scope.add(name, Origin::Partition(value.clone()));
            }
        }
        let mut extract = Self {
            table,
            shaping,
            scope,
            wanted: Vec::new(),
            lookup_keys: Vec::new(),
            formulas: Vec::new(),
            keeps: Vec::new(),
            exit_reason: None,
            first_shared: 0,
            absent: Vec::new(),
            feeds_keep: Vec::new(),
            fields: Vec::new(),
            extras: Vec::new(),
            requested: Vec::new(),
            policy_inputs: Vec::new(),
            decisions: Vec::new(),
            sexes: Default::default(),
            spellings: Default::default(),
            warnings: Vec::new(),
        };
        extract.bind_steps()?;
        Ok(extract)
    }

    /// The filled cells among a column's first rows. A formula has none yet.
    pub(super) fn sample(&self, column: usize) -> Result<Vec<Value>> {
        let first_rows = match &self.scope.entries[column].origin {
            Origin::Formula(_) | Origin::Absent => None,
            Origin::Partition(value) => Some(Column::Constant(Cell::of_text(value).into(), 1)),
            Origin::Lookup { lookup, column } => Some(self.shaping.lookups[*lookup].held().column(*column)),
            Origin::File(index) => {
                let wanted = [Wanted { index: *index, repeats: false }];
                let mut batches = self.table.batches(&wanted, SAMPLE_ROWS)?;
                let first = batches.find(|batch| batch.as_ref().map_or(true, |batch| batch.rows > 0));
                first.transpose()?.and_then(|mut batch| batch.columns.pop())
            }
        };
        let cells = first_rows.iter().flat_map(Column::cells).take(SAMPLE_ROWS);
        Ok(cells.filter(|cell| !is_blank(*cell)).map(Value::from).collect())
    }

    /// What a column's first rows look like, for a formula that does not say what it expects.
    pub(super) fn looks(&self, column: usize) -> Result<Look> {
        if let Some(field) = Field::ALL.into_iter().find(|&field| self.scope.field(field) == Ok(Some(column))) {
            return Ok(Look::Known(type_of(field)));
        }
        if let Origin::Formula(index) = self.scope.entries[column].origin {
            let Tree { root, inputs } = &self.formulas[index].tree;
            let passes_on = root.count(&|node| {
                matches!(
                    node.form,
                    Form::Apply(Function::Number(_) | Function::Text(_) | Function::Date(_) | Function::Concat, _)
                )
            }) == 0;
            let holds_digit_dates = |input: &Input| self.looks(input.column).is_ok_and(|look| look == Look::DigitDates);
            if passes_on
                && root.of != Type::Date
                && matches!(&inputs[..], [input] | [input, _] if input.read_as == root.of && holds_digit_dates(input))
            {
                return Ok(Look::DigitDates);
            }
            // A formula's text may be a number or a date that it has cut out of something else.
            let result = root.of;
            return Ok(if result == Type::Text { Look::Blank } else { Look::Known(result) });
        }
        let sample = self.sample(column)?;
        let cells: Vec<Cell> = sample.iter().map(Value::cell).collect();
        let mostly = |test: &dyn Fn(Cell) -> bool| 2 * cells.iter().filter(|&&cell| test(cell)).count() > cells.len();
        let is_code = |cell: &Cell| matches!(cell, Cell::Text(text) if words::is_code(text));
        let seems = match () {
            _ if cells.is_empty() => return Ok(Look::Blank),
            _ if are_digit_dates(&cells) => return Ok(Look::DigitDates),
            _ if mostly(&|cell| read_number(cell, Size::Any) != Reading::Unreadable) => Type::Number,
            _ if mostly(&|cell| read_date(cell, &self.shaping.options) != Reading::Unreadable) => Type::Date,
            _ => Type::Text,
        };
        Ok(match (seems, &self.scope.entries[column].origin) {
            (Type::Number, _) if cells.iter().any(is_code) => Look::Code,
            // Passed on as text, these would be read by the portfolio's conventions and not by their own file's.
            (Type::Number | Type::Date, Origin::Lookup { .. }) => Look::Known(seems),
            _ => Look::Seems(seems),
        })
    }

    fn match_fields(&mut self, needs: &Needs) -> Result<()> {
        for PolicyColumn { name, read_as, is_lenient, .. } in &needs.policy_columns {
            let column = self.scope.find(name).map_err(|problem| self.table.header_error(problem))?;
            self.policy_inputs.push(column.map(|column| Input { column, read_as: *read_as, is_lenient: *is_lenient }));
        }
        for field in Field::ALL.into_iter().chain(needs.requested.iter().copied()) {
            let column = self.scope.field(field).map_err(|problem| self.table.header_error(problem))?;
            self.fields.extend(column.map(|column| (field, column)));
        }
        let has_term = self.has(Field::TermYears) || self.has(Field::TermMonths);
        for field in Field::FURTHER {
            match self.scope.field(field) {
                // Beside a term, an extract may well have two dates of expiry that nothing needs.
                Err(_) if matches!(field, Field::EndDate | Field::TermToAge) && (has_term || !needs.has_terms) => {}
                column => self
                    .fields
                    .extend(column.map_err(|problem| self.table.header_error(problem))?.map(|column| (field, column))),
            }
        }
        if let Some(fields) = needs.required.iter().find(|fields| !fields.iter().any(|&field| self.has(field))) {
            let names: Vec<String> = fields.iter().map(|field| quoted(field.name())).collect();
            let suggestions =
                fields.iter().map(|&field| self.suggestion(field, |_| true)).collect::<Result<Vec<_>>>()?;
            let suggestion = suggestions.into_iter().flatten().next().unwrap_or_else(|| {
                let headers = listed(&self.table.headers);
                format!(
                    "The header is one row, and has {headers}. Name the right one under `portfolio.columns`, as in `{}: YOUR_HEADER`",
                    fields[0].name()
                )
            });
            return Err(self.table.header_error(format!("there is no column {}. {suggestion}", names.join(" or "))));
        }
        for extra in &needs.extras {
            let column = self.column_named(&extra.name, &extra.blame, self.shaping.source.is_some())?;
            self.extras.push(column);
        }
        Ok(())
    }

    pub(super) fn used(&self) -> Vec<bool> {
        let mut used = vec![false; self.scope.entries.len()];
        let inputs = self.formulas.iter().chain(&self.keeps).chain(&self.exit_reason).flat_map(Bound::columns);
        let inputs = inputs.chain(self.policy_inputs.iter().flatten().map(|input| input.column));
        let others = self.extras.iter().chain(self.lookup_keys.iter().flatten()).copied();
        let fields = self.fields.iter().map(|&(_, column)| column);
        fields.chain(inputs).chain(others).for_each(|column| used[column] = true);
        used
    }

    fn choose_columns(&mut self) {
        let (used, id) = (self.used(), self.source(Field::PolicyId));
        let in_file = self.table.columns().filter(|&index| used[index]);
        self.wanted = in_file.map(|index| Wanted { index, repeats: Some(index) != id }).collect();
        self.decisions = used.iter().map(|_| Decisions::default()).collect();

        let behind_keeps: Vec<Vec<bool>> = self.keeps.iter().map(|keep| self.behind(keep.columns())).collect();
        self.feeds_keep = (0..used.len()).map(|column| behind_keeps.iter().position(|behind| behind[column])).collect();
        // Nobody adds up sexes or dates, so a row that has one is a policy, whatever its first word.
        let fields = [Field::Sex(0), Field::BirthDate(0), Field::IssueDate].map(|field| self.source(field));
        let in_file = |behind: Vec<bool>| self.table.columns().filter(|&index| behind[index]).collect::<Vec<_>>();
        let mut telling = in_file(self.behind(fields.into_iter().flatten()));
        if telling.is_empty() {
            telling = in_file(self.behind(self.source(Field::IssueAge(0)).into_iter()));
        }
        self.table.take_as_data(telling);
    }

    /// For each column: whether it is among these, or one of them depends on it, however indirectly.
    pub(super) fn behind(&self, columns: impl Iterator<Item = usize>) -> Vec<bool> {
        let mut behind = vec![false; self.scope.entries.len()];
        columns.for_each(|column| behind[column] = true);
        for column in (0..behind.len()).rev() {
            let sources: Vec<usize> = match self.scope.entries[column].origin {
                _ if !behind[column] => continue,
                Origin::Formula(index) => self.formulas[index].columns().collect(),
                Origin::Lookup { lookup, .. } => self.lookup_keys[lookup].clone(),
                _ => continue,
            };
            sources.into_iter().for_each(|source| behind[source] = true);
        }
        behind
    }
}

/// Whether cells are dates such as `20200115`, beside any zeros and nines that stand for none.
fn are_digit_dates(cells: &[Cell]) -> bool {
    let number =
        |cell: &Cell| if let Reading::Plain(number) = read_number(*cell, Size::Any) { number } else { f64::NAN };
    let numbers: Vec<f64> = cells.iter().map(number).filter(|number| ![0.0, 99_999_999.0].contains(number)).collect();
    let dates = || numbers.iter().filter(|&&number| number >= 1e6 && date::from_number(number) != Reading::Unreadable);
    // Round amounts end in 2000 too, so a date that ends with its year has to show more.
    let is_telling = |number: &f64| number % 1000.0 != 0.0;
    10 * dates().count() > 9 * numbers.len() && dates().any(is_telling)
}

/// Whether a cell says in any way that it is empty.
pub(super) fn is_blank(cell: Cell) -> bool {
    cell == Cell::Empty || matches!(cell, Cell::Text(text) if text == "-" || words::means_empty(text))
}

//! Checks a SQL expression and prepares it for Polars.
//!
//! A text file has no types, so each use of a column takes the type that its place in the expression asks for:
//! `UP * 1000` reads numbers, and `NO || '-' || RIDER` reads text with its leading zeros. Only functions of one row are
//! allowed, because an aggregate would change with the batch size.

mod bind;
mod rewrite;
mod types;

use sqlparser::ast::Expr;
use sqlparser::dialect::GenericDialect;
use sqlparser::parser::Parser;
use sqlparser::tokenizer::Token;

pub use rewrite::ONES;
pub use types::{Columns, Look, Type};

use crate::limits;

/// One way in which a formula reads one of the scope's columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Input {
    pub column: usize,
    pub read_as: Type,
    /// Whether the formula itself deals with odd cells: `TRY_CAST` with unreadable ones, `IS NULL` with `NA` and `-`.
    pub is_lenient: bool,
}

/// An expression over columns named `c0`, `c1`…, and what is behind each.
#[derive(Clone, Debug)]
pub struct Prepared {
    pub sql: String,
    pub inputs: Vec<Input>,
}

fn parse(sql: &str) -> Result<Expr, String> {
    let invalid = |cause: &dyn std::fmt::Display| {
        let cause = cause.to_string().replace("sql parser error: ", "").replace("Line: 1, Column:", "character");
        format!(
            "this is not a valid SQL expression ({cause}). Put text in 'single quotes', and a column with spaces in \"double quotes\""
        )
    };
    let parser = Parser::new(&GenericDialect).with_recursion_limit(limits::FORMULA_NESTING);
    let mut parser = parser.try_with_sql(sql).map_err(|cause| invalid(&cause))?;
    let expression = parser.parse_expr().map_err(|cause| invalid(&cause))?;
    match parser.peek_token().token {
        Token::EOF => Ok(expression),
        extra => Err(invalid(&format!("`{extra}` is left over"))),
    }
}

pub fn prepare(sql: &str, mut result: Option<Type>, columns: Columns) -> Result<Prepared, String> {
    if sql.len() > limits::FORMULA_BYTES {
        return Err(format!(
            "the formula passes the limit of {} characters. Split it, or use a look-up",
            limits::FORMULA_BYTES
        ));
    }
    let mut expression = parse(sql)?;
    if let (Expr::Identifier(name), None) = (&expression, result) {
        // A column that is only given another name keeps its text as it is.
        result = Some(if let Look::Known(known) = columns(&name.value)?.1 { known } else { Type::Text });
    }
    let inputs = bind::bind(&mut expression, result, columns)?;
    Ok(Prepared { sql: expression.to_string(), inputs })
}

//! The SQL that formulas are written in, where it differs from the parser's generic kind.

use std::any::TypeId;
use std::cell::Cell;

use sqlparser::ast::{Expr, ObjectName};
use sqlparser::dialect::{Dialect, GenericDialect, Precedence};
use sqlparser::keywords::Keyword;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::Token;

type Parsed = Option<Result<Expr, ParserError>>;

/// Far more than the longest formula has. The parser tries some faulty forms twice, and so each level within them twice.
const MOST_TERMS_TRIED: usize = 100_000;

#[derive(Debug, Default)]
pub struct Formulas {
    terms_tried: Cell<usize>,
}

impl Dialect for Formulas {
    fn dialect(&self) -> TypeId {
        TypeId::of::<GenericDialect>()
    }

    fn is_identifier_start(&self, c: char) -> bool {
        GenericDialect.is_identifier_start(c)
    }

    fn is_identifier_part(&self, c: char) -> bool {
        GenericDialect.is_identifier_part(c)
    }

    fn supports_extract_comma_syntax(&self) -> bool {
        true
    }

    fn allow_extract_single_quotes(&self) -> bool {
        true
    }

    fn supports_comma_separated_trim(&self) -> bool {
        true
    }

    /// Otherwise the parser reads a faulty `CASE` again as a name, which takes twice as long for each level.
    fn is_reserved_for_identifier(&self, _: Keyword) -> bool {
        true
    }

    /// A word is a column or a plain function unless it starts one of SQL's few special forms.
    fn parse_prefix(&self, parser: &mut Parser) -> Parsed {
        use Keyword::*;
        if self.terms_tried.replace(self.terms_tried.get() + 1) > MOST_TERMS_TRIED {
            return Some(Err(ParserError::RecursionLimitExceeded));
        }
        let [Token::Word(word), next] = parser.peek_tokens() else { return None };
        let is_special = match (word.keyword, &next) {
            (CASE | NOT | TRUE | FALSE | NULL | SELECT, _) => true,
            (CAST | TRY_CAST | SAFE_CAST | EXTRACT | TRIM | SUBSTR | SUBSTRING, Token::LParen) => true,
            (INTERVAL, Token::LParen | Token::Number(..) | Token::SingleQuotedString(_)) => {
                parser.next_token();
                return Some(parser.parse_interval());
            }
            (_, Token::SingleQuotedString(_)) => true,
            _ => false,
        };
        (!is_special).then(|| {
            let name = word.into_ident(parser.next_token().span);
            if next == Token::LParen {
                parser.parse_function(ObjectName::from(name))
            } else {
                Ok(Expr::Identifier(name))
            }
        })
    }

    /// `XOR` comes between `OR` and `AND`, and `||` between comparisons and sums.
    fn get_next_precedence(&self, parser: &Parser) -> Option<Result<u8, ParserError>> {
        match &parser.peek_token_ref().token {
            Token::Word(word) if word.keyword == Keyword::XOR => Some(Ok(self.prec_value(Precedence::And) - 1)),
            Token::StringConcat => Some(Ok(self.prec_value(Precedence::PlusMinus) - 1)),
            _ => None,
        }
    }

    /// The parser would take the whole of `b AND c` for the right side of `a IS DISTINCT FROM b AND c`.
    fn parse_infix(&self, parser: &mut Parser, left: &Expr, _: u8) -> Parsed {
        use Keyword::{DISTINCT, FROM, IS, NOT};
        let form = match () {
            _ if parser.parse_keywords(&[IS, DISTINCT, FROM]) => Expr::IsDistinctFrom,
            _ if parser.parse_keywords(&[IS, NOT, DISTINCT, FROM]) => Expr::IsNotDistinctFrom,
            _ => return None,
        };
        let right = parser.parse_subexpr(self.prec_value(Precedence::Is));
        Some(right.map(|right| form(left.clone().into(), right.into())))
    }
}

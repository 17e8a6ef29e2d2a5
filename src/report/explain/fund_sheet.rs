//! The workbook's sheet of a fund. Its steps are written from the manual, and share nothing with the engine's.
//!
//! Its keys start with the prefix of the projection's formulas, which give the fund's own keys and read its results.

use std::ops::Range;

use super::book::{Entry, MONEY, RATE, Tab, WHOLE, formula};
use crate::product::columns::Columns;
use crate::product::fund::FundKey;
use crate::product::scope::Definition;

pub struct FundSheet<'a> {
    pub columns: &'a Columns,
    /// The prefix of those columns' keys, and the key of the projection's discount factors.
    pub prefix: &'a str,
    pub v: &'a str,
    /// From the month of the valuation date to the end of the cover.
    pub months: Range<usize>,
    /// Whether the first of them is still to have every step.
    pub is_unpaid: bool,
}

impl FundSheet<'_> {
    pub fn sheet(&self, name: &str) -> Tab {
        let note =
            "The fund of one policy, a row for each month from the valuation date. Its steps go from left to right.";
        let mut sheet = Tab::table(name, note, self.months.end);
        sheet.numbered(&format!("{}fund_month", self.prefix), "month j", 0);
        let given = |key| self.columns.place_of(Definition::FundKey(key)).map(|column| format!("{{#c{column}}}"));
        let amount = |key| given(key).unwrap_or("0".into());
        // `now` is for the month of the valuation date.
        let mut add = |key: &str, header: &str, pattern, now: &str, later: &str| {
            sheet.column(&format!("{}{key}", self.prefix), header, pattern, |month| match month {
                _ if month < self.months.start => Entry::Text(String::new()),
                _ if month == self.months.start => formula(now.replace('#', self.prefix)),
                _ => formula(later.replace('#', self.prefix)),
            });
        };
        let if_unpaid = |step: &str, otherwise: &str| if self.is_unpaid { step } else { otherwise }.to_string();
        let in_force = |text: &str| format!("IF({{#goes_on}}=1,{text},0)");

        add("years", "part of a year that is left of the month", RATE, "(1-month_fraction)/12", "1/12");
        let forward = |start: &str| format!("({start}/{{{}+1}})^(1/{{#years}})-1", self.v);
        add("market_return", "market_return", RATE, &forward("1"), &forward(&format!("{{{}}}", self.v)));
        add("before", "brought forward", MONEY, "fund_value", "{#fund-1}");
        let paid_in = amount(FundKey::PaidIn);
        add("paid_in", "paid in", MONEY, &if_unpaid(&paid_in, "0"), &format!("IF({{#goes_on-1}}=1,{paid_in},0)"));
        add("fund_start", "fund_start", MONEY, "{#before}+{#paid_in}", "{#before}+{#paid_in}");

        let (charges, guaranteed) = (amount(FundKey::Charges), amount(FundKey::GuaranteedUntil));
        let test = format!("IF(AND({{#fund_start}}<{charges},{{#fund_month}}>={guaranteed}),0,1)");
        let later = format!("IF({{#goes_on-1}}=1,{test},0)");
        add("goes_on", "1 until it runs out", WHOLE, &if_unpaid(&test, "1"), &later);
        let paid_out = "(1-{#goes_on})*{#before}";
        add("paid_out", "paid out as it runs out", MONEY, paid_out, paid_out);

        let taken = in_force(&format!("MIN({{#fund_start}},{charges})"));
        add("charged", "charges taken", MONEY, &if_unpaid(&taken, "0"), &taken);
        let taken = in_force(&format!("MIN({{#fund_start}}-{{#charged}},{})", amount(FundKey::Withdrawal)));
        add("withdrawn", "withdrawal taken", MONEY, &if_unpaid(&taken, "0"), &taken);

        let growth = given(FundKey::Growth).unwrap_or("{#market_return}".into());
        let credited = given(FundKey::Credited).unwrap_or(growth.clone());
        let grown = |rate: &str| format!("(1+{rate})^{{#years}}");
        for (key, header, text) in [
            ("invested", "invested", "{#fund_start}-{#charged}-{#withdrawn}".into()),
            ("growth", "growth", format!("{{#invested}}*({}-1)", grown(&credited))),
            ("fee", "fee", format!("({{#invested}}+{{#growth}})*{}*{{#years}}", amount(FundKey::Fee))),
            ("bonus", "bonus", amount(FundKey::Bonus)),
            ("fund", "fund", "{#invested}+{#growth}-{#fee}+{#bonus}".into()),
            ("gain", "company's gain", format!("{{#invested}}*({}-{})", grown(&growth), grown("{#market_return}"))),
        ] {
            add(key, header, MONEY, &in_force(&text), &in_force(&text));
        }
        sheet
    }
}

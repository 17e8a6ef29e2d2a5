//! Words for why an engine could not value a row, and the column to blame.

use super::draft::{Refusal, exclude, reject};
use crate::actuarial::unvalued::{Owner, Unvalued};
use crate::basis::calendar::Issue;
use crate::input::portfolio::field::Field;
use crate::product::cells::Fault;
use crate::product::policy::Policy;

#[cold]
pub fn refusal(policy: &Policy, why: Unvalued) -> Box<Refusal> {
    let start = if matches!(policy.issue, Issue::On(_)) { Field::IssueDate } else { Field::DurationMonths };
    let age = |life: usize| policy.lives[life].map_or(0, |life| life.age);
    let table = |of: Owner| if of == Owner::Gpv { "the mortality table of `gpv`" } else { "the mortality table" };
    match why {
        Unvalued::NotYetIssued => exclude(start, "means that the policy is not yet issued at the valuation date"),
        Unvalued::Expired { .. } if policy.end_date.is_some() => {
            exclude(Field::EndDate, "means that the policy has expired")
        }
        Unvalued::Expired { months } if policy.state > 0 => exclude(
            Field::State,
            format!("means that the policy has expired: in this state it lasts {months} months from issue"),
        ),
        Unvalued::Expired { months } => {
            exclude(start, format!("means that the policy has expired: its term was {months} months"))
        }
        Unvalued::InForcePastTable { of, years } => reject(
            start,
            format!(
                "means that the policy is still in force after {} has ended, {years} years from issue. Check the age and the rating, or use a longer table",
                table(of)
            ),
        ),
        Unvalued::AgeOffTable { of, life, youngest, oldest } => reject(
            Field::IssueAge(life as u8),
            format!(
                "gives an age at issue of {}, but {} allows only the ages {youngest} to {oldest} at issue. Correct it, or use another table",
                age(life),
                table(of)
            ),
        ),
        Unvalued::TermOffTable { of, life, last_age } => reject(
            Field::TermYears,
            format!(
                "is too long for a life aged {}: the last age of {} is {last_age}. Correct the age or the term, or use a longer table",
                age(life),
                table(of)
            ),
        ),
        Unvalued::NoRate { name, life, age } => reject(
            Field::IssueAge(life as u8),
            format!(
                "needs a rate of `{name}` at age {age}, which the basis lacks. Extend its table, or stop the event sooner with `until`"
            ),
        ),
        Unvalued::NoLife(life) => reject(
            Field::Sex(life as u8),
            format!("is not allowed: the product names life {}. Give its sex and its age", life + 1),
        ),
        Unvalued::UnsettledPremium => reject(
            Field::AnnualPremium,
            "is not allowed: the benefits depend on the premium, and no premium above 0 pays for them. Give the premium that is charged",
        ),
        Unvalued::NoDiscount => reject(
            Field::Segment,
            "is not allowed: only the segments have a `discount`. Fill it in, or give `gpv.discount`",
        ),
        Unvalued::Formula(fault) => {
            let Fault { formula, month, column, value, problem } = *fault;
            Box::new(Refusal::Formula { column, value, reason: format!("{problem} (in `{formula}`, month {month})") })
        }
        Unvalued::NoZillmerPremiums => reject(
            Field::Product,
            "gives this policy no premium in the years that pay off its Zillmer allowance. Raise `zillmer.years`",
        ),
        Unvalued::NoPremiums => reject(
            Field::Product,
            "gives this policy no premium to pay. Give it a `premium_share` above 0 in a month when one is due",
        ),
    }
}

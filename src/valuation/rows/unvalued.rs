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
                "leaves the policy in force after {} has ended, {years} years from issue. Check the age and the rating, or use a longer table",
                table(of)
            ),
        ),
        Unvalued::AgeOffTable { of, life, youngest, oldest } => reject(
            Field::IssueAge(life as u8),
            format!(
                "puts the age at issue, {}, off {}, which starts policies at {youngest} to {oldest}. Correct it, or use another table",
                age(life),
                table(of)
            ),
        ),
        Unvalued::TermOffTable { of, life, last_age } => reject(
            Field::TermYears,
            format!(
                "takes a life aged {} past the last age of {}, {last_age}. Correct the age or the term, or use a longer table",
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
            format!("is not enough: the product names life {}. Give its sex and its age", life + 1),
        ),
        Unvalued::UnsettledPremium => reject(
            Field::AnnualPremium,
            "is not enough: no positive premium pays for the benefits that it leads to. Give the premium that is charged",
        ),
        Unvalued::NoDiscount => reject(
            Field::Segment,
            "is not enough: only the segments have a `discount`. Fill it in, or give `gpv.discount`",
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

//! Fills in a draft's policies, a field at a time.
//!
//! Nearly every cell is ordinary, so each field is first taken by a short loop that only notices whether all were. If
//! one was not, the field's rule goes over the whole draft again, and its word is final. A short loop must therefore
//! accept only what the rule accepts without a doubt.

use std::hint::select_unpredictable;

use super::decoded::{LifeColumns, Rows};
use super::doubts::Doubt;
use super::draft::Draft;
use super::ranges::{Dates, Wholes};
use super::rules::LONGEST_DURATION_MONTHS;
use super::terms::{LONGEST_TERM_MONTHS, LONGEST_USUAL_LOAN_YEARS};
use super::unvalued::refusal;
use crate::actuarial::of_row::{why_first, work_out_row};
use crate::basis::calendar::Issue;
use crate::basis::mortality::{Life, OLDEST_AGE};
use crate::input::portfolio::sexes::Coded;
use crate::limits;
use crate::product::policy::Policy;

impl Rows<'_> {
    /// `doubt` is told of anything worth a warning, and its row.
    pub fn read(&self, draft: &mut Draft, mut doubt: impl FnMut(Doubt, usize)) {
        if !self.has_ordinary_labels(draft) {
            draft.fill(|row, _| self.check_labels(row));
        }
        self.read_products(draft);
        if !self.take_issues(draft) {
            draft.fill(|row, policy| self.issue(row, &mut doubt).map(|issue| policy.issue = issue));
        }
        for life in &self.lives {
            if self.has_short_term || !take_lives(draft, life) {
                draft.fill(|row, policy| {
                    self.life(row, life, policy, &mut doubt).map(|read| policy.lives[usize::from(life.number)] = read)
                });
            }
        }
        if !self.take_terms(draft) {
            draft.fill(|row, policy| self.set_term(row, policy, &mut doubt));
        }
        if !self.take_sums_assured(draft) {
            draft.fill(|row, policy| self.sum_assured(row, policy).map(|amount| policy.sum_assured = amount));
        }
        let needs_rule = self.has_short_term || self.premium_months.is_given() || self.premium_to_age.is_given();
        if needs_rule || self.premium_years.is_given() && !self.take_premium_terms(draft) {
            draft.fill(|row, policy| self.premium_term(row, policy).map(|months| policy.premium_months = months));
        }
        if self.needs_loan_rates {
            draft.fill(|row, policy| self.loan_rate(row, policy).map(|rate| policy.loan_rate = rate));
        }
        if self.annual_premium.is_given() {
            draft.fill(|row, policy| {
                self.annual_premium.amount(row, limits::LARGEST_AMOUNT).map(|premium| policy.annual_premium = premium)
            });
        }
        if self.count.is_given() {
            draft.fill(|row, policy| {
                self.count.amount(row, limits::LARGEST_COUNT).map(|count| policy.count = count.unwrap_or(1.0))
            });
        }
        if self.mortality_factor.is_given() {
            draft.fill(|row, policy| {
                self.mortality_factor(row, &mut doubt).map(|factor| policy.mortality_factor = factor)
            });
        }
        if self.has_short_term || self.has_formulas_of_rows {
            draft.fill(|_, policy| self.check_kind(policy));
        }
        if self.ceded_share.is_given() {
            draft.fill(|row, _| self.check_ceded_share(row));
        }
        if self.states.is_some() {
            draft.fill(|row, policy| self.state(row, policy).map(|state| policy.state = state));
        }
        if self.segments.is_given() {
            draft.fill(|row, policy| self.segment(row).map(|segment| policy.segment = segment));
        }
        if self.columns_by_product.iter().any(|columns| !columns.is_empty()) {
            let mut cells = Vec::new();
            for (&row, policy) in draft.rows.iter().zip(&mut draft.policies) {
                let places = &self.columns_by_product[policy.product as usize];
                cells.clear();
                cells.extend(places.iter().map(|&place| self.policy_columns.cell(place, row as usize)));
                policy.extras = (!cells.is_empty()).then(|| draft.shared_cells.extras(&cells));
            }
        }
        if let Some(clock) = self.clock.filter(|_| self.needs_issue_dates) {
            draft.policies.iter_mut().for_each(|policy| policy.count_back_from(clock));
        }
        if self.has_formulas_of_rows {
            draft.fill(|_, policy| {
                let position = self.clock.and_then(|clock| clock.position(policy.issue));
                work_out_row(self.model, policy)
                    .map_err(|why| refusal(policy, why_first(self.model, policy, position, why)))
            });
        }
    }

    /// An id of four bytes or fewer may be a word for nothing, such as `NULL`.
    fn has_ordinary_labels(&self, draft: &Draft) -> bool {
        let (Some(&first), Some(&last)) = (draft.rows.first(), draft.rows.last()) else { return true };
        let ends = &self.ids.value_offsets()[first as usize..=last as usize + 1];
        let lengths = ends.iter().zip(&ends[1..]).map(|(start, end)| end - start);
        self.labels_look_right
            && lengths.fold(true, |all, length| all & (5..=limits::LABEL_BYTES as i32).contains(&length))
    }

    /// With the basis and the frequency, whose defaults are the product's.
    fn read_products(&self, draft: &mut Draft) {
        let products = &self.model.products[..];
        let set_product = |index: u32, policy: &mut Policy| {
            let product = &products[index as usize];
            (policy.product, policy.basis, policy.frequency) = (index, product.basis, product.plan.usual_frequency());
        };
        if !take_words(draft, &self.products, set_product) {
            draft.fill(|row, policy| self.product(row).map(|index| set_product(index, policy)));
        }
        if self.bases.is_given() {
            draft.fill(|row, policy| self.basis(row).map(|basis| policy.basis = basis.unwrap_or(policy.basis)));
        }
        if self.frequencies.is_given()
            && !take_words(draft, &self.frequencies, |given, policy| policy.frequency = given)
        {
            draft.fill(|row, policy| {
                self.frequency(row).map(|given| policy.frequency = given.unwrap_or(policy.frequency))
            });
        }
    }

    fn take_issues(&self, draft: &mut Draft) -> bool {
        let longest = LONGEST_DURATION_MONTHS as i32;
        match (self.issue_dates.is_given(), self.duration_months.is_given()) {
            (true, false) => draft.take(&self.issue_dates.1, |date, policy| {
                policy.issue = Issue::On(date);
                Dates::is_ordinary(date)
            }),
            (false, true) => draft.take(&self.duration_months.1, |months, policy| {
                policy.issue = Issue::MonthsAgo(months);
                (-longest..=longest).contains(&months)
            }),
            _ => false,
        }
    }

    fn take_terms(&self, draft: &mut Draft) -> bool {
        let (terms, months_each, longest_loan) = match (self.term_years.is_given(), self.term_months.is_given()) {
            (true, false) => (&self.term_years.1, 12, LONGEST_USUAL_LOAN_YEARS),
            (false, true) => (&self.term_months.1, 1, LONGEST_TERM_MONTHS),
            _ => return false,
        };
        let (products, longest) = (&self.model.products[..], LONGEST_TERM_MONTHS / months_each);
        draft.take(terms, |term, policy| {
            let (product, term) = (&products[policy.product as usize], term as u32);
            let longest = select_unpredictable(product.plan.covers_a_loan(), longest_loan, longest);
            policy.term_months =
                select_unpredictable(product.is_lifelong(), None, Some(term.wrapping_mul(months_each)));
            select_unpredictable(product.is_lifelong(), 0, term.wrapping_sub(1)) < longest
        })
    }

    fn take_sums_assured(&self, draft: &mut Draft) -> bool {
        draft.take(&self.sum_assured.1, |amount, policy| {
            policy.sum_assured = amount + 0.0;
            (0.0..=limits::LARGEST_AMOUNT).contains(&amount)
        })
    }

    fn take_premium_terms(&self, draft: &mut Draft) -> bool {
        draft.take(&self.premium_years.1, |years, policy| {
            let (is_empty, months) = (years == Wholes::EMPTY, (years as u32).wrapping_mul(12));
            policy.premium_months = (!is_empty).then_some(months);
            is_empty | (1..=OLDEST_AGE as i32).contains(&years) & (months <= policy.term_months.unwrap_or(u32::MAX))
        })
    }
}

/// Sets only the words that are known.
fn take_words<T: Copy>(draft: &mut Draft, words: &Coded<T>, set: impl Fn(T, &mut Policy)) -> bool {
    let meanings = &words.meanings[..];
    draft.take(&words.codes, |code, policy| {
        meanings[code as usize].ok().flatten().map(|word| set(word, policy)).is_some()
    })
}

fn take_lives(draft: &mut Draft, columns: &LifeColumns) -> bool {
    let place = usize::from(columns.number).min(2);
    !columns.births.is_given()
        && take_words(draft, &columns.sexes, |sex, policy| policy.lives[place] = Some(Life { sex, age: 0 }))
        && draft.take(&columns.ages.1, |age, policy| {
            policy.lives[place].iter_mut().for_each(|life| life.age = age as u8);
            age as u32 <= OLDEST_AGE
        })
}

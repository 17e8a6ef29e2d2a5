//! Puts like policies next to each other. A block is walked from its earliest month to its latest, so its lanes are
//! fullest when its policies start and end together. No figure depends on this order.

use crate::actuarial::model::Model;
use crate::basis::calendar::Position;
use crate::basis::mortality::OLDEST_AGE;
use crate::number::LANES;
use crate::product::policy::Policy;

/// The places of the policies, in groups that may share a block: those of one product, basis and set of assumptions.
pub fn like_groups(model: &Model, policies: &[Policy], positions: &[Position]) -> Vec<Vec<usize>> {
    let key = |(place, policy): (usize, &Policy)| {
        let youngest = || policy.lives().map(|life| u32::from(life.age)).min().unwrap_or(0);
        let end = policy.term_months.unwrap_or_else(|| 12 * OLDEST_AGE.saturating_sub(youngest()));
        // These cost their neighbours more work: a search for the premium, and a rating that may end the table sooner.
        let searches = policy.annual_premium.is_none() && model.product(policy).formulas().benefits_follow_the_premium;
        let is_rated = policy.term_months.is_none() && policy.mortality_factor > 1.0;
        Key {
            group: (policy.product, policy.basis, model.gpv_index(policy) as u32),
            end: (u32::from(searches) << 1 | u32::from(is_rated)) << 16 | end.min(0xFFFF),
            now: positions.get(place).map_or(0, |position| position.months),
            place: place as u32,
        }
    };
    let mut keys: Vec<Key> = policies.iter().enumerate().map(key).collect();
    keys.sort_unstable_by_key(|key| (key.group, key.end));
    keys.chunk_by_mut(|one, next| one.group == next.group).map(in_strips).collect()
}

#[derive(Clone, Copy)]
struct Key {
    group: (u32, u32, u32),
    /// Its cover in months, under its kind of work.
    end: u32,
    now: i32,
    place: u32,
}

/// Cuts keys that are in the order of their ends into strips of like ends, and runs up one strip's starts and down the next's.
fn in_strips(keys: &mut [Key]) -> Vec<usize> {
    let (fewest, mut start) = (LANES * (keys.len() / LANES).isqrt() / 2, 0);
    let mut direction = 1;
    for end in 1..=keys.len() {
        let is_apart = |next: &Key| {
            next.end >> 16 != keys[start].end >> 16 || end - start >= fewest && next.end != keys[end - 1].end
        };
        if keys.get(end).is_none_or(is_apart) {
            keys[start..end].sort_unstable_by_key(|key| direction * key.now);
            (start, direction) = (end, -direction);
        }
    }
    keys.iter().map(|key| key.place as usize).collect()
}

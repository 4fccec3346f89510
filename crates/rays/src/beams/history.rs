//! The power that a beam has had, for as long as that light can still be in flight.

use std::sync::Arc;

/// Beyond this many spells, the two that differ least are joined.
const MOST_SPELLS: usize = 128;

/// A time of constant power.
#[derive(Clone)]
struct Spell {
    duration: f64,
    /// By colour, and by ray if those do not all follow one pulse.
    strengths: Arc<[f64]>,
    /// The sum of the sizes of their changes from the spell before.
    change: f64,
}

/// The newest spell is the last. Before the first, the beam was dark.
#[derive(Clone, Default)]
pub(super) struct History {
    spells: Vec<Spell>,
}

/// Reads one strength at rising ages.
pub(super) struct Cursor<'a> {
    /// The present spell is the last of these.
    spells: &'a [Spell],
    index: usize,
    /// The ages between which that lies, its strength, and the integral up to it.
    ages: [f64; 2],
    strength: f64,
    newer: f64,
}

impl Cursor<'_> {
    /// The integral of the strength from now back to an age.
    #[inline(always)]
    pub(super) fn since(&mut self, age: f64) -> f64 {
        while age > self.ages[1] {
            self.newer += self.strength * (self.ages[1] - self.ages[0]);
            self.spells = &self.spells[..self.spells.len().saturating_sub(1)];
            self.enter(self.ages[1]);
        }
        self.newer + self.strength * (age - self.ages[0])
    }

    /// The strength at the last age that was asked for.
    pub(super) fn strength(&self) -> f64 {
        self.strength
    }

    fn enter(&mut self, age: f64) {
        (self.ages, self.strength) = match self.spells.last() {
            Some(spell) => ([age, age + spell.duration], spell.strengths[self.index]),
            None => ([age, f64::INFINITY], 0.0),
        };
    }
}

impl History {
    pub(super) fn cursor(&self, index: usize) -> Cursor<'_> {
        let mut cursor =
            Cursor { spells: &self.spells, index, ages: [0.0; 2], strength: 0.0, newer: 0.0 };
        cursor.enter(0.0);
        cursor
    }

    pub(super) fn push(&mut self, duration: f64, strengths: &[f64]) {
        let before = self.spells.last().map_or(&[][..], |own| &own.strengths);
        let change = strengths
            .iter()
            .enumerate()
            .map(|(i, own)| (own - before.get(i).unwrap_or(&0.0)).abs())
            .sum();
        match self.spells.last_mut() {
            Some(last) if change == 0.0 => last.duration += duration,
            _ => self.spells.push(Spell { duration, strengths: strengths.into(), change }),
        }
    }

    /// Forgets what is older than some age.
    pub(super) fn trim(&mut self, oldest: f64) {
        let kept = self.within(oldest).count();
        self.spells.drain(..self.spells.len() - kept);
        while self.spells.len() > MOST_SPELLS {
            let loss = |&i: &usize| {
                self.spells[i].change * self.spells[i].duration.min(self.spells[i - 1].duration)
            };
            let later =
                (1..self.spells.len()).min_by(|a, b| loss(a).total_cmp(&loss(b))).unwrap_or(1);
            let (later, earlier) = (self.spells.remove(later), &mut self.spells[later - 1]);
            earlier.duration += later.duration;
            let share = later.duration / earlier.duration;
            earlier.strengths = earlier
                .strengths
                .iter()
                .zip(&*later.strengths)
                .map(|(a, b)| a + share * (b - a))
                .collect();
            earlier.change += later.change;
        }
    }

    /// The spells that reach to below an age, from the newest on, each with the age at which it began.
    fn within(&self, oldest: f64) -> impl Iterator<Item = (&Spell, f64)> {
        self.spells.iter().rev().scan(0.0, move |age, spell| {
            let is_within = *age <= oldest;
            *age += spell.duration;
            is_within.then_some((spell, *age))
        })
    }

    /// The sum of the sizes of all changes since an age.
    pub(super) fn variation(&self, oldest: f64) -> f64 {
        self.within(oldest).filter(|own| own.1 < oldest).map(|own| own.0.change).sum()
    }

    /// For how long the power has been what it is.
    pub(super) fn constancy(&self) -> f64 {
        self.spells.last().map_or(0.0, |own| own.duration)
    }

    pub(super) fn to_numbers(&self) -> Vec<f64> {
        self.spells
            .iter()
            .flat_map(|own| {
                [own.duration, own.change].into_iter().chain(own.strengths.iter().copied())
            })
            .collect()
    }

    /// The inverse of that, for so many strengths.
    pub(super) fn from_numbers(numbers: &[f64], count: usize) -> Self {
        let spell =
            |own: &[f64]| Spell { duration: own[0], change: own[1], strengths: own[2..].into() };
        Self { spells: numbers.chunks_exact(2 + count).map(spell).collect() }
    }
}

#[test]
fn joined_spells_keep_the_energy_and_a_sharp_front() {
    let (mut history, mut total) = (History::default(), 0.0);
    for step in 0..1000 {
        let strength = f64::from(step) * 1e-3 + f64::from(step >= 500) * 10.0;
        history.push(0.01, &[strength]);
        history.trim(100.0);
        total += 0.01 * strength;
    }
    let mut cursor = history.cursor(0);
    cursor.since(4.999);
    let before_the_front = cursor.strength();
    cursor.since(5.001);
    assert!(history.spells.len() == MOST_SPELLS && before_the_front - cursor.strength() > 9.9);
    assert!((cursor.since(50.0) / total - 1.0).abs() < 1e-12);
}

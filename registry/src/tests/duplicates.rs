use chrono::{Datelike, Days, NaiveDate};
use matric_schema::Identifier;
use matric_store::on_both_databases;
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

use super::*;
use crate::Evidence;

on_both_databases!(a_pair_is_raised_with_its_reasons_until_it_is_dismissed_or_told_apart);

const GIVEN: &str = "Ada Amara Björn Chloé Daniel Daniela Emma Fatima Grace Hiroshi Inès Jamal José Kwame Léa Li Łukasz \
    Maria Mario Mohammed Noah Olivia Oluwaseun Priya Quinn Renée Søren Sofia Tomás Uma Wei Ximena Yusuf Zoë";
const SURNAMES: &str = "Abara Andersson Brown Chen Costa Dubois Fernández García Haddad Ivanova Jones Khan Kim Kowalski \
    López Müller Nguyễn Novák O'Neil Okafor Patel Rossi Sato Silva Singh Smith Tanaka Vasquez-Thorne Wang Yılmaz";

fn raised(world: &World) -> Vec<crate::Duplicate> {
    while world.check_for_duplicates().unwrap() > 0 {}
    world.operator().duplicates(10_000).unwrap()
}

fn a_pair_is_raised_with_its_reasons_until_it_is_dismissed_or_told_apart(engine: Engine) {
    let world = World::new(engine);
    let add = |given, surname, email: &str| {
        let mut new = NewPerson::new(PersonName::new(given, surname).unwrap(), email.parse().unwrap());
        new.birth_date = "2009-03-27".parse().ok();
        world.add_person(Actor::Operator, &new, None).unwrap().id
    };
    let rename = |id, given| {
        let name = PersonName::new(given, "Müller").unwrap();
        world.change_name(&world.start_session(&world.person(id).unwrap().profile(), None), name).unwrap();
    };
    let (zoe, again, _twin) = (
        add("Zoë", "Müller", "a@example.org"),
        add("MULLER", "zoe", "b@example.org"),
        add("Max", "Müller", "c@example.org"),
    );
    assert_eq!(
        raised(&world).into_iter().map(|pair| pair.reasons).collect::<Vec<_>>(),
        [[Evidence::SwappedName, Evidence::SameBirthDate]]
    );

    rename(zoe.as_str(), "Alex");
    assert_eq!(raised(&world)[0].reasons, [Evidence::FormerName, Evidence::SameBirthDate]);

    world.operator().dismiss_duplicate(&again, &zoe).unwrap();
    rename(zoe.as_str(), "Zoe");
    assert!(raised(&world).is_empty() && world.letters().is_empty());
}

struct Generator {
    random: TestRng,
    /// Each account, with a number for the person whose it is.
    accounts: Vec<(usize, NewPerson)>,
}

impl Generator {
    fn chance(&mut self, percent: u32) -> bool {
        self.random.random_ratio(percent, 100)
    }

    fn pick(&mut self, names: &'static str) -> String {
        let names: Vec<_> = names.split_whitespace().collect();
        names[self.random.random_range(0..names.len())].to_owned()
    }

    /// Half are made from the name, as real ones are.
    fn address(&mut self, name: &PersonName) -> matric_schema::EmailAddress {
        let plain: String =
            matric_schema::fold(&name.full()).chars().filter(char::is_ascii_alphabetic).collect();
        let mailbox =
            if self.chance(50) { plain } else { format!("user{}", self.random.random_range(0..1_000_000)) };
        let number =
            if self.chance(50) { self.random.random_range(1..100).to_string() } else { String::new() };
        format!("{mailbox}{number}@host{}.example", self.accounts.len()).parse().unwrap()
    }

    /// One year's applicants: born within two years, of whom most give the date and some a phone.
    fn stranger(&mut self) -> NewPerson {
        let name = PersonName::new(&self.pick(GIVEN), &self.pick(SURNAMES)).unwrap();
        let mut new = NewPerson::new(name.clone(), self.address(&name));
        let born = NaiveDate::from_ymd_opt(2008, 1, 1).unwrap() + Days::new(self.random.random_range(0..730));
        new.birth_date = self.chance(85).then_some(born);
        new.details.mobile = self
            .chance(40)
            .then(|| format!("+1202{}", self.random.random_range(1_000_000..10_000_000)).parse().unwrap());
        new
    }

    fn mistyped(&mut self, word: &str) -> String {
        let mut letters: Vec<_> = word.chars().collect();
        let at = self.random.random_range(0..letters.len() - 1);
        match self.random.random_range(0..3) {
            0 => letters.swap(at, at + 1),
            1 => letters[at + 1] = 'e',
            _ => letters.insert(at, letters[at]),
        }
        String::from_iter(letters)
    }

    fn second_account(&mut self, first: &NewPerson) -> NewPerson {
        let (given, surname) = (first.name.given.clone().unwrap(), first.name.surname.clone());
        let (given, surname) = match self.random.random_range(0..10) {
            0 | 1 => (matric_schema::fold(&given), matric_schema::fold(&surname)),
            2 => (surname, given),
            3 => (self.mistyped(&given), surname),
            4 => (given, self.mistyped(&surname)),
            5 => (format!("{given} {}", self.pick(GIVEN)), surname),
            6 => (given, self.pick(SURNAMES)),
            _ => (given, surname),
        };
        let mut second =
            NewPerson::new(PersonName::new(&given, &surname).unwrap(), self.address(&first.name));
        let slipped =
            first.birth_date.and_then(|date| NaiveDate::from_ymd_opt(date.year(), date.day(), date.month()));
        second.birth_date =
            if self.chance(10) { slipped } else { first.birth_date.filter(|_| self.chance(90)) };
        second.details.mobile = first.details.mobile.clone().filter(|_| self.chance(70));
        second
    }

    fn people(&mut self, count: usize) {
        for person in 0..count {
            let (first, mut other) = (self.stranger(), self.stranger());
            self.accounts.push((person, first.clone()));
            match person % 10 {
                0 | 1 => other = self.second_account(&first),
                // A twin, who shares the family's phone.
                2 => {
                    other.name.surname = first.name.surname;
                    other.name.given = std::iter::repeat_with(|| self.pick(GIVEN))
                        .find(|given| Some(given) != first.name.given.as_ref());
                    (other.birth_date, other.details) = (first.birth_date, first.details);
                }
                // A namesake.
                3 => other.name = first.name,
                _ => continue,
            }
            other.email = self.address(&other.name);
            self.accounts.push((if person % 10 < 2 { person } else { count + person }, other));
        }
    }
}

/// `docs/registry.md` reports what this prints.
#[test]
fn precision_and_recall_on_a_generated_set() {
    let world = World::new(Engine::Sqlite);
    let mut generator =
        Generator { random: TestRng::from_seed(RngAlgorithm::ChaCha, &[7; 32]), accounts: Vec::new() };
    generator.people(1000);
    let created = world.change(Actor::Operator, |change| {
        generator
            .accounts
            .iter()
            .map(|(person, new)| Ok((change.create_person(new, None)?.id, *person)))
            .collect()
    });
    let owners: std::collections::HashMap<Identifier, usize> = created.unwrap();

    let pairs = raised(&world);
    let right = pairs.iter().filter(|pair| owners[&pair.first.id] == owners[&pair.second.id]).count();
    let (precision, recall) = (right as f64 / pairs.len() as f64, right as f64 / 200.0);
    println!(
        "{} accounts, {} pairs raised, {right} of 200 true: precision {precision:.2}, recall {recall:.2}",
        owners.len(),
        pairs.len()
    );
    assert!(precision > 0.6 && recall > 0.6);
}

//! Finds the fields of JSON records, going by what earlier records had between their values.
//!
//! The text that leads up to a value, such as `,"user":`, is the same in record after record. Once
//! the parser has accepted it, comparing it is enough.

use std::ops::Range;

use foldhash::HashMap;

use super::json;

/// The text from the start of a record, or from the end of a value, up to the next value.
#[derive(Default)]
struct Lead<'a> {
    text: &'a [u8],
    /// The field's name, with its quotes.
    name: &'a [u8],
    /// The lead that last came after this one.
    next: usize,
}

pub(super) struct Skimmer<'a> {
    /// The first stands for the start of a record.
    leads: Vec<Lead<'a>>,
    numbers: HashMap<&'a [u8], usize>,
    parsed: Vec<[Range<usize>; 2]>,
}

impl<'a> Skimmer<'a> {
    pub(super) fn new() -> Self {
        Self {
            leads: vec![Lead::default()],
            numbers: HashMap::default(),
            parsed: Vec::new(),
        }
    }

    /// The quoted name of a field. One name may have several numbers.
    pub(super) fn name(&self, number: usize) -> &'a [u8] {
        self.leads[number + 1].name
    }

    /// Finds the number and the value of each field, or says what is wrong with the record. Numbers
    /// are given out in order, from 0.
    #[inline]
    pub(super) fn read(
        &mut self,
        record: &'a [u8],
        fields: &mut Vec<(usize, &'a [u8])>,
    ) -> Result<(), String> {
        match self.skim(record, fields) {
            Some(()) => Ok(()),
            None => self.learn(record, fields),
        }
    }

    /// Gives up on a record that is invalid, or that has a lead which is new.
    #[inline(never)]
    fn skim(&mut self, record: &'a [u8], fields: &mut Vec<(usize, &'a [u8])>) -> Option<()> {
        fields.clear();
        let (mut at, mut previous) = (0, 0);
        loop {
            let mut lead = self.leads[previous].next;
            if lead == 0 || !starts_with(&record[at..], self.leads[lead].text) {
                lead = self.look_up(&record[at..], previous)?;
            }
            let start = at + self.leads[lead].text.len();
            at = json::value_end(record, start)?;
            fields.push((lead - 1, &record[start..at]));
            if let b"}" | b" }" | b"\n}" = &record[at..] {
                return Some(());
            }
            previous = lead;
        }
    }

    /// The lead that `text` starts with, if it may follow `previous`.
    fn look_up(&mut self, text: &[u8], previous: usize) -> Option<usize> {
        let quote = memchr::memchr_iter(b'"', text).nth(1)?;
        let gap = text[quote + 1..].iter().take_while(|b| b": ".contains(b));
        let lead = *self.numbers.get(&text[..quote + 1 + gap.count()])?;
        let fits = (previous == 0) == (text[0] == b'{');
        fits.then(|| self.leads[previous].next = lead)?;
        Some(lead)
    }

    #[cold]
    fn learn(
        &mut self,
        record: &'a [u8],
        fields: &mut Vec<(usize, &'a [u8])>,
    ) -> Result<(), String> {
        fields.clear();
        json::read_record(record, &mut self.parsed)?;
        let (mut start, mut previous) = (0, 0);
        for [name, value] in self.parsed.drain(..) {
            let (text, name) = (&record[start..value.start], &record[name]);
            let lead = *self.numbers.entry(text).or_insert_with(|| {
                let next = 0;
                self.leads.push(Lead { text, name, next });
                self.leads.len() - 1
            });
            self.leads[previous].next = lead;
            (start, previous) = (value.end, lead);
            fields.push((lead - 1, &record[value]));
        }
        Ok(())
    }
}

/// Most leads are so short that a call to compare them would cost more than the comparison.
#[inline]
fn starts_with(text: &[u8], lead: &[u8]) -> bool {
    text.get(..lead.len()).is_some_and(|it| match lead.len() {
        8..=16 => {
            it.first_chunk::<8>() == lead.first_chunk() && it.last_chunk::<8>() == lead.last_chunk()
        }
        _ => it == lead,
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn record() -> impl Strategy<Value = Vec<u8>> {
        let name =
            prop::sample::select(&["a", "user_id", "a:b", r#"q\"q"#, "a rather long name"][..]);
        let values = &[
            "0",
            "-0",
            "12",
            "-3.50",
            "1e5",
            "1.5E-2",
            "true",
            "null",
            "NaN",
            "-Infinity",
            "\"\"",
            "\"é\"",
            r#""a\"b""#,
            r#""\ud800""#,
            "\"more than sixteen bytes, and a }\"",
            "[1, 2]",
            r#"{"a":1}"#,
        ][..];
        let gap = prop::sample::select(&[":", ":", ": ", " :\t"][..]);
        let field = (name, gap, prop::sample::select(values))
            .prop_map(|(name, gap, value)| format!("\"{name}\"{gap}{value}"));
        let typo = prop::sample::select(&b"\"\\{}[],: \t\x0c\x01-+.e07"[..]);
        let typo = prop::option::weighted(0.5, (any::<prop::sample::Index>(), typo, 0..3));
        (prop::collection::vec(field, 0..4), typo).prop_map(|(fields, typo)| {
            let mut text = format!("{{{}}}", fields.join(",")).into_bytes();
            match typo.map(|(at, byte, how)| (at.index(text.len()), byte, how)) {
                Some((at, byte, 0)) => text[at] = byte,
                Some((at, byte, 1)) => text.insert(at + 1, byte),
                Some((at, ..)) => _ = text.remove(at),
                None => {}
            }
            text
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn skimming_agrees_with_the_parser(records in prop::collection::vec(record(), 200)) {
            let (mut skimmer, mut fields, mut parsed) = (Skimmer::new(), Vec::new(), Vec::new());
            for record in &records {
                let ours = skimmer.read(record, &mut fields).map(|()| {
                    fields.iter().map(|&(number, value)| [skimmer.name(number), value]).collect()
                });
                let expected: Result<Vec<_>, _> = json::read_record(record, &mut parsed)
                    .map(|()| parsed.iter().map(|it| it.clone().map(|part| &record[part])).collect());
                prop_assert_eq!(ours, expected, "{}", String::from_utf8_lossy(record));
            }
        }
    }
}

//! What is settled for all the files before any row is counted.

use std::sync::{Arc, Mutex};

use arrow::datatypes::{DataType, Field, FieldRef, SchemaRef};

use super::columns::{Columns, Role};
use super::plan::{self, Plan};
use super::sieve::Yield;
use super::values::Hashing;
use crate::error::{Error, Result, list};
use crate::format::{DataFile, Files, Listing, text};
use crate::key::key_type;
use crate::kinds::{Kinds, KindsByCount, ValueKinds};
use crate::names::Named;
use crate::notes::lock;
use crate::options::{Format, ValueType};
use crate::schema::{UUID, UnitedSchema, common_type, is_binary, is_text, plain_type};
use crate::time::can_hold_times;

#[derive(Debug)]
pub(super) struct Setup {
    pub files: Files,
    pub columns: Columns,
    pub plans: Vec<Plan>,
    /// One for each of the values.
    pub hashings: Vec<Hashing>,
    /// `Null` where no file has shown one.
    pub key_types: Vec<DataType>,
    pub key_fields: Vec<Field>,
    /// One for each of the filters.
    pub yields: Vec<Yield>,
    pub row_schema: SchemaRef,
    pub kinds: Mutex<KindsByCount>,
}

impl Setup {
    pub(super) fn of_listing(listing: Listing, columns: Columns) -> Result<Self> {
        let wanted = columns.wanted();
        let in_header = wanted
            .iter()
            .filter(|it| it.0 != Role::Edge && listing.find_partition(it.1).is_none());
        let in_header: Vec<_> = in_header.map(|it| it.1.to_owned()).collect();
        let named = match columns.whole_rows {
            true => Named::ALL,
            false => Named::only(wanted.iter().map(|it| it.1)),
        };
        Self::new(Files::open(listing, &in_header, &named)?, columns)
    }

    pub(super) fn new(files: Files, columns: Columns) -> Result<Self> {
        files
            .all
            .iter()
            .try_for_each(|file| check_has_lines(file, &columns))?;
        let plans = plan::plan(&files, &columns)?;
        plans.iter().try_for_each(check_types)?;

        let folders = files
            .listing
            .partitions
            .iter()
            .map(|it| it.field.clone().into())
            .collect();
        let members = plans
            .iter()
            .map(|plan| {
                let envelopes = plan.envelopes().into_iter().map(|it| it.field().into());
                plan.fields.iter().cloned().chain(envelopes).collect()
            })
            .chain([folders]);
        let members: Vec<Vec<FieldRef>> = members.filter(|_| columns.whole_rows).collect();
        let mut setup = Self {
            row_schema: UnitedSchema::of(&members).schema(),
            kinds: Mutex::new(columns.earlier.clone()),
            hashings: Vec::new(),
            key_types: Vec::new(),
            key_fields: Vec::new(),
            yields: columns.all_filters().map(|_| Yield::default()).collect(),
            files,
            columns: columns.clone(),
            plans,
        };
        for (index, (role, name)) in columns.wanted().into_iter().enumerate() {
            match role {
                Role::Value => setup.hashings.push(setup.hashing(index, name)),
                Role::Key => setup.add_key(index, name)?,
                _ => {}
            }
        }
        (0..columns.number_of_counts()).try_for_each(|count| setup.meet_records(count))?;
        Ok(setup)
    }

    /// Each file that has a wanted column, with its declared type.
    pub(super) fn declared(
        &self,
        wanted: usize,
    ) -> impl Iterator<Item = (&Plan, Option<&DataType>)> {
        let plans = self
            .plans
            .iter()
            .filter(move |plan| plan.wanted[wanted].is_there);
        plans.map(move |plan| {
            (
                plan,
                plan.wanted[wanted]
                    .declared
                    .as_ref()
                    .map(|it| it.data_type()),
            )
        })
    }

    /// The type that holds a wanted column of every file, which is text if any file is.
    fn united_type(&self, wanted: usize) -> Result<DataType> {
        let (first, mut united) = (self.declared(wanted).next(), DataType::Null);
        let differ = self
            .declared(wanted)
            .any(|(_, own)| own != first.and_then(|it| it.1));
        for (plan, own) in self.declared(wanted) {
            let Some(own) = own else {
                return Ok(DataType::Utf8);
            };
            let root = plan.root(&plan.wanted[wanted]).filter(|_| differ);
            if !root.map_or(Ok(false), |root| self.files.is_blank(plan.file.index, root))? {
                united = common_type(&united, own);
            }
        }
        Ok(united)
    }

    fn add_key(&mut self, wanted: usize, name: &str) -> Result<()> {
        let united = self.united_type(wanted)?;
        let field = Field::new(name, key_type(&united), true);
        for (plan, own) in self.declared(wanted) {
            if is_text(field.data_type()) && own.is_some_and(|own| plain_type(own).is_floating()) {
                plan.file.warn(format!(
                    "key {name:?} holds floats, and text in another file; the float 2.0 \
                     is one key with the text 2, but not with the text 2.0",
                ));
            }
        }
        self.key_types.push(if united.is_null() {
            united
        } else {
            field.data_type().clone()
        });
        self.key_fields.push(field);
        Ok(())
    }

    fn hashing(&self, value: usize, name: &str) -> Hashing {
        let (count, part) = (self.columns.count_of(value), self.columns.part(value));
        let cast = self.files.listing.context.options.value_type;
        // Under `Text`, released commands count a UUID as its bytes. That holds while it is right.
        let meets_text = self.declared(value).any(|(_, own)| own.is_none_or(is_text))
            || lock(&self.kinds)
                .get(count)
                .all()
                .get(&part)
                .contains(Kinds::UUID_TEXT);
        let mut uuids = self
            .declared(value)
            .filter(|(_, own)| own.map(plain_type) == Some(&UUID));
        if let (Some(ValueType::Text), false, Some((plan, _))) = (cast, meets_text, uuids.next()) {
            plan.file.warn(format!(
                "the UUIDs in {name:?} count as their 16 bytes; ⟨value_type⟩ text spells them out \
                 only in a run that reads text too, or that merges into sketches of UUIDs as text"
            ));
        }
        Hashing {
            name: name.to_owned(),
            count,
            part,
            cast,
            spells_uuids: meets_text,
        }
    }

    /// What a file records of how its sketches, or its late rows, were counted.
    pub(super) fn record_of(&self, file: &DataFile, count: usize) -> ValueKinds {
        match &self.columns.sketch {
            Some(column) => file.kinds_in_sketches(column),
            None => {
                let origin = format!("the job that wrote {}", file.name());
                (file.recorded_kinds(&self.columns.counted(count), &origin)).unwrap_or_default()
            }
        }
    }

    fn meet_records(&self, count: usize) -> Result<()> {
        // The first run that counts ids into them has the warning.
        let earlier = lock(&self.kinds).get(count).all().get("");
        let is_unrecorded = earlier.contains(Kinds::UNRECORDED) && !earlier.contains(Kinds::AS_IDS);
        let counts_ids = self
            .hashings
            .iter()
            .any(|it| it.cast == Some(ValueType::Id));
        if let (true, true, Some(file)) = (is_unrecorded, counts_ids, self.files.all.first()) {
            file.warn(
                "the sketches that it is merged into have no record of how they counted; if that was \
                 digits, UUIDs or dates as text, they now count twice, and need ⟨value_type⟩ text",
            );
        }
        let mut records = ValueKinds::default();
        for file in &self.files.all {
            records.add(&self.record_of(file, count));
        }
        self.meet(count, &records)
    }

    /// A warning for each filter that has seen so many rows and passed none.
    pub(super) fn barren_filters(&self, least_rows: u64) -> impl Iterator<Item = String> {
        (self.columns.all_filters().zip(&self.yields))
            .filter(move |(_, it)| it.is_nothing_of(least_rows))
            .map(|((role, filter), _)| {
                let filter = match role {
                    Role::FilterOf(count) => {
                        format!("{filter} in ⟨count⟩ {}", self.columns.counts[count].name)
                    }
                    _ => format!("⟨where⟩ {filter}"),
                };
                format!("no row has passed {filter}; case matters, and NULL passes no filter")
            })
    }

    /// Adds to what has been counted. Fails if one value would surely count twice.
    pub(super) fn meet(&self, count: usize, kinds: &ValueKinds) -> Result<()> {
        let mut known = lock(&self.kinds);
        match known
            .add_to(count, kinds)
            .then(|| known.get(count).clash())
            .flatten()
        {
            Some(clash) if clash.stops => return Err(Error::new(clash)),
            Some(clash) => self.files.notes().warn_of_run(
                &(self.columns.counted(count) + &clash.topic),
                clash.to_string(),
            ),
            None => {}
        }
        Ok(())
    }
}

fn check_has_lines(file: &Arc<DataFile>, columns: &Columns) -> Result<()> {
    let counts_lines =
        file.context.options.format == Some(Format::Lines) && columns.values == [text::LINE];
    let Some(schema) = file.schema().filter(|_| counts_lines) else {
        return Ok(());
    };
    let names: Vec<_> = schema.fields().iter().map(|f| f.name().clone()).collect();
    Err(file.error(format!(
        "it has no lines; pass ⟨value⟩ with one of: {}",
        list(&names)
    )))
}

fn check_types(plan: &Plan) -> Result<()> {
    let is_split = plan.of_role(Role::Time).count() > 1;
    for (wanted, field) in plan
        .wanted
        .iter()
        .filter_map(|it| Some((it, it.declared.as_ref()?)))
    {
        let data_type = field.data_type();
        let problem = match wanted.role {
            Role::Value if ell_arrow::is_sketch_field(field) => {
                "holds sketches; merge them with ⟨sketch_column⟩".to_owned()
            }
            Role::Sketch
                if !(is_binary(data_type) || is_text(data_type) || data_type.is_null()) =>
            {
                format!("holds {data_type}, not sketches; count it with ⟨value⟩")
            }
            Role::Time if !(can_hold_times(data_type) || is_split && data_type.is_temporal()) => {
                format!("holds {data_type}, not dates or times")
            }
            _ => continue,
        };
        return Err(plan
            .file
            .error(format!("column {:?} {problem}", wanted.name)));
    }
    Ok(())
}

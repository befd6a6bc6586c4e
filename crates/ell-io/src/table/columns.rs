//! Settles the columns of a table from those of its files.

use std::sync::Arc;

use arrow::datatypes::{DataType, Field, FieldRef};

use super::shape::{Fields, Shape, given_type};
use super::survey::survey;
use crate::error::Result;
use crate::format::{DataFile, Files, Layout};
use crate::names::{Named, find_name};
use crate::options::Options;
use crate::place::partition::Partition;
use crate::schema::{
    UnitedSchema, is_binary, is_text, map_leaves, plain_type, with_nullable_fields,
};

/// The columns of the files, and then those of `key=value` folders.
#[derive(Debug)]
pub(super) struct TableColumns {
    pub fields: Vec<FieldRef>,
    pub partitions: Vec<Arc<Partition>>,
    /// For each file, its own columns.
    pub members: Vec<Vec<Member>>,
}

/// One column of one file.
#[derive(Debug)]
pub(super) struct Member {
    pub field: FieldRef,
    /// In a text file, whose type is that of them all, the nested fields that this one has.
    pub outline: Option<FieldRef>,
    /// Where it is in the table.
    pub place: usize,
    /// In a text file, what its cells have in common with those of the other text files.
    pub shape: Option<Arc<Shape>>,
}

impl TableColumns {
    pub(super) fn of(files: &Arc<Files>, named: &Named) -> Result<Self> {
        let mut members = own_columns(files, named)?;
        let mut fields = unite(&mut members);
        let types = |members: &[Vec<Member>], place: usize| -> Vec<DataType> {
            let own = members.iter().flatten().filter(|it| it.place == place);
            own.map(|it| it.field.data_type().clone()).collect()
        };
        // A day that has only NULLs gets whatever type its writer falls back on.
        let mut is_mixed = vec![false; fields.len()];
        for own in members
            .iter()
            .flatten()
            .filter(|it| named.contains(it.field.name()))
        {
            is_mixed[own.place] |= own.field.data_type() != fields[own.place].data_type();
        }
        if is_mixed.contains(&true) {
            for (file, columns) in members.iter_mut().enumerate() {
                for (index, own) in columns.iter_mut().enumerate() {
                    if is_mixed[own.place] && own.shape.is_none() && files.is_blank(file, index)? {
                        own.field = Field::clone(&own.field)
                            .with_data_type(DataType::Null)
                            .into();
                    }
                }
            }
            let with_values = unite(&mut members).into_iter().zip(&mut fields);
            with_values
                .filter(|(new, _)| !new.data_type().is_null())
                .for_each(|(new, old)| *old = new);
        }
        let options = &files.listing.context.options;
        for (place, field) in fields
            .iter_mut()
            .enumerate()
            .filter(|(_, it)| named.contains(it.name()))
        {
            *field = with_given_types(&with_nullable_fields(field), options);
            if is_mixed[place] && given_type(field.name(), options).is_none() {
                warn_of_text(&files.all[0], field, types(&members, place));
            }
        }
        for (file, columns) in files.all.iter().zip(&members) {
            for own in columns {
                if own.shape.is_some() && fields[own.place].data_type().is_null() {
                    fields[own.place] =
                        Field::new(fields[own.place].name(), DataType::Utf8, true).into();
                } else if named.contains(own.field.name()) {
                    warn_of_no_zone(file, &own.field);
                }
            }
        }
        let stored: Vec<_> = fields.iter().map(|field| field.name().clone()).collect();
        let mut partitions = files.listing.partitions.clone();
        partitions.retain(|partition| find_name(&stored, partition.field.name()).is_empty());
        fields.extend(
            partitions
                .iter()
                .map(|it| with_given_types(&it.field, options)),
        );
        Ok(Self {
            fields,
            partitions,
            members,
        })
    }

    /// Whether an engine's own reader of Parquet would make the same of the `named` columns.
    pub(super) fn are_plain_parquet(&self, files: &Files, named: &Named) -> bool {
        let is_plain = |own: &Member| {
            let united = &self.fields[own.place];
            let (from, to) = (own.field.data_type(), united.data_type());
            let is_time = |it: &DataType| matches!(it, DataType::Timestamp(..));
            let families = [DataType::is_integer, is_text, is_time];
            let is_wider = families.iter().any(|is| is(from) && is(to));
            own.field.name() == united.name()
                && (from == to || is_wider || !named.contains(united.name()))
        };
        let is_parquet =
            |it: &Arc<DataFile>| matches!(&it.layout, Layout::Parquet(it) if it.is_plain_parquet);
        self.partitions.is_empty()
            && files.all.iter().all(is_parquet)
            && self.members.iter().flatten().all(is_plain)
    }
}

/// Text files are typed together, so that a column which is text in one is text in all.
fn own_columns(files: &Arc<Files>, named: &Named) -> Result<Vec<Vec<Member>>> {
    let surveyed = survey(files, named)?;
    let outlines: Vec<Vec<_>> = surveyed
        .iter()
        .map(|own| own.outlines().collect())
        .collect();
    let (texts, places) = Fields::unite(surveyed);
    let typed = (texts.names.iter().zip(texts.shapes)).map(|(name, shape)| match shape {
        Shape::Unknown if given_type(name, &files.listing.context.options).is_none() => {
            (DataType::Null, Arc::new(shape))
        }
        _ => (shape.data_type(name, &files.all[0]), Arc::new(shape)),
    });
    let typed: Vec<_> = typed.collect();
    let columnar = |field: &FieldRef| Member {
        field: field.clone(),
        outline: None,
        place: 0,
        shape: None,
    };
    let text = |(outline, place): (Field, usize)| {
        let (data_type, shape) = typed[place].clone();
        Member {
            field: Field::new(outline.name(), data_type, true).into(),
            outline: Some(outline.into()),
            place: 0,
            shape: Some(shape),
        }
    };
    let own = (files.all.iter().zip(outlines).zip(places)).map(|((file, outlines), places)| {
        match file.schema() {
            Some(schema) => schema.fields().iter().map(columnar).collect(),
            None => outlines.into_iter().zip(places).map(text).collect(),
        }
    });
    Ok(own.collect())
}

/// Gives each member its place.
fn unite(members: &mut [Vec<Member>]) -> Vec<FieldRef> {
    let fields = members
        .iter()
        .map(|own| own.iter().map(|it| it.field.clone()).collect());
    let UnitedSchema { fields, places } = UnitedSchema::of(&fields.collect::<Vec<Vec<_>>>());
    (members.iter_mut().flatten().zip(places.concat())).for_each(|(own, place)| own.place = place);
    fields
}

fn with_given_types(field: &Field, options: &Options) -> FieldRef {
    match given_type(field.name(), options) {
        Some(given) => Field::new(field.name(), given, true).into(),
        None => map_leaves(field, field.name(), &mut |name, own| {
            given_type(name, options).unwrap_or(own.clone())
        }),
    }
}

/// Text holds any two types, but spells a value as each of them does.
fn warn_of_text(first: &DataFile, field: &Field, mut types: Vec<DataType>) {
    let is_exact =
        |it: &DataType| is_text(it) || is_binary(it) || plain_type(it).is_integer() || it.is_null();
    let is_spelled = is_text(field.data_type()) || is_binary(field.data_type());
    if is_spelled && !types.iter().all(is_exact) {
        types.sort();
        types.dedup();
        let (name, types) = (
            field.name(),
            types
                .iter()
                .map(DataType::to_string)
                .collect::<Vec<_>>()
                .join(" or "),
        );
        first.context.notes.warn_of_run(name, format!(
            "column {name:?} is {types} in {} and the files beside it, so it is read as text, in which \
             one value may have two spellings; ⟨column_type⟩ gives it one type",
            first.name()
        ));
    }
}

/// Shifting such a column would change its hashes.
fn warn_of_no_zone(file: &DataFile, field: &Field) {
    if !file.context.options.timezone.is_utc() {
        map_leaves(field, field.name(), &mut |name, data_type| {
            if matches!(plain_type(data_type), DataType::Timestamp(_, None)) {
                file.warn(format!(
                    "the times in {name:?} have no zone, and SQL takes them for UTC despite ⟨timezone⟩; \
                     if they are local, write AT TIME ZONE or pass ⟨column_type⟩ {name}=timestamp"
                ));
            }
            data_type.clone()
        });
    }
}

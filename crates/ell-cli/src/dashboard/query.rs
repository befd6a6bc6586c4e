//! What a request is narrowed to.

use ell_io::find_name;
use ell_job::WindowCount;
use ell_timely::Span;

use super::board::{Board, Panel};

#[derive(Clone, Default)]
pub(super) struct Query {
    pub size: Option<Span>,
    /// The count that the page draws.
    pub count: usize,
    /// The first cells of a key.
    pub key: Vec<String>,
}

impl Query {
    pub(super) fn parse(text: &str, board: &Board) -> Result<Self, String> {
        let (mut query, names) = (Self::default(), board.count_names());
        for (name, value) in form_urlencoded::parse(text.as_bytes()) {
            match &*name {
                "key" if query.key.len() < board.job.columns.keys.len() => {
                    query.key.push(value.into_owned())
                }
                "key" => {
                    return Err(format!(
                        "give key at most once for each of the columns: {}",
                        board.job.columns.keys.join(", ")
                    ));
                }
                "size" => {
                    let sizes = || board.panels.iter().filter_map(|it| it.size);
                    let known = || Vec::from_iter(sizes().map(|it| it.to_string())).join(", ");
                    let size = value
                        .parse()
                        .ok()
                        .filter(|&size| sizes().any(|it| it == size));
                    query.size = Some(size.ok_or_else(|| format!("the sizes are: {}", known()))?);
                }
                "count" => {
                    let found = find_name(&names, &value).first().copied();
                    query.count =
                        found.ok_or_else(|| format!("the counts are: {}", names.join(", ")))?;
                }
                _ => return Err("the parameters are key, size and count".to_owned()),
            }
        }
        Ok(query)
    }

    pub(super) fn to_text(&self, board: &Board) -> String {
        let mut text = form_urlencoded::Serializer::new(String::new());
        text.append_pair("count", &board.count_names()[self.count]);
        text.extend_pairs(self.size.map(|it| ("size", it.to_string())));
        text.extend_pairs(self.key.iter().map(|it| ("key", it)))
            .finish()
    }

    pub(super) fn panels<'a>(&self, board: &'a Board) -> impl Iterator<Item = &'a Panel> {
        board
            .panels
            .iter()
            .filter(|it| self.size.is_none() || it.size == self.size)
    }

    pub(super) fn admits(&self, count: &WindowCount) -> bool {
        let mut cells = count.key.texts();
        self.key
            .iter()
            .all(|wanted| cells.next().flatten().as_ref() == Some(wanted))
    }
}

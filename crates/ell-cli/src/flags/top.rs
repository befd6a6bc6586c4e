use std::num::NonZeroUsize;

use clap::Args;

#[derive(Args, Clone, Debug)]
pub(crate) struct TopFlags {
    /// Print only the N keys with the greatest counts, greatest first. Files still get all
    #[arg(long, value_name = "N", requires = "by", value_parser = super::parse_positive, help_heading = "Output")]
    pub(crate) top: Option<NonZeroUsize>,
}

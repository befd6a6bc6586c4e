//! `ell-lab reproduce`: the papers' experiments, a page each.

mod bit_arrays;
mod comparison;
mod coverage;
mod dynamic;
mod exaloglog;
mod review;
mod spike_avll;

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};

use crate::report::{Page, Verdict};
use crate::simulation::Lab;
use crate::{Sampling, print};

const QUICK_SCALE: f64 = 0.025;

#[derive(Args)]
pub(crate) struct Reproduce {
    /// The experiments to run [default: all]
    #[arg(value_name = "EXPERIMENT")]
    experiments: Vec<Experiment>,
    /// The folder for the pages and plots
    #[arg(long, value_name = "DIR", default_value = "docs/lab")]
    out: PathBuf,
    /// Run a fortieth of the trials
    #[arg(long, conflicts_with = "scale")]
    quick: bool,
    #[command(flatten)]
    sampling: Sampling,
}

/// Each description is also the title of the page.
#[derive(Clone, Copy, ValueEnum)]
enum Experiment {
    /// Every sketch at about equal memory
    Comparison,
    /// How often ell's 95 % bounds hold the true count
    Coverage,
    /// ExaLogLog: the memory-variance product against t and d
    MemoryVariance,
    /// ExaLogLog: bias and error from 1 to 10^21 values
    Error,
    /// ExaLogLog: the error of tokens
    Tokens,
    /// ExaLogLog: Table 2, and memory against count
    Memory,
    /// ExaLogLog: the speed of insert, estimate, merge and serialise
    Speed,
    /// DynamicLogLog: mean absolute error
    DynamicError,
    /// DynamicLogLog: streams with many repeats
    DynamicRepeats,
    /// DynamicLogLog: the undercount after merging
    DynamicMerge,
    /// DynamicLogLog: speed with one sketch and with many
    DynamicSpeed,
    /// Bit-array sketches: the error constants
    BitArrays,
    /// The review: Figures 4 and 6, and the error constants
    Review,
    /// SpikeSketch and AVLL: their error, and what they give up
    SpikeAvll,
}

impl Experiment {
    /// Its name on the command line, and its title.
    fn label(self) -> (String, String) {
        let value = self.to_possible_value().expect("no experiment is hidden");
        let title = value.get_help().map(ToString::to_string);
        (value.get_name().to_owned(), title.unwrap_or_default())
    }

    fn run(self, lab: &Lab) -> Result<Page> {
        let (name, title) = self.label();
        let mut page = Page::default();
        page.text(format!("# {title}"));
        page.text(format!(
            "Written by `ell-lab reproduce {name} --seed {} --scale {}`. \
             A figure after ± is one standard error.",
            lab.seed, lab.scale
        ));
        let fill = match self {
            Self::Comparison => comparison::run,
            Self::Coverage => coverage::run,
            Self::MemoryVariance => exaloglog::memory_variance::run,
            Self::Error => exaloglog::error::run,
            Self::Tokens => exaloglog::tokens::run,
            Self::Memory => exaloglog::memory::run,
            Self::Speed => exaloglog::speed::run,
            Self::DynamicError => dynamic::error::run,
            Self::DynamicRepeats => dynamic::repeats::run,
            Self::DynamicMerge => dynamic::merge::run,
            Self::DynamicSpeed => dynamic::speed::run,
            Self::BitArrays => bit_arrays::run,
            Self::Review => review::run,
            Self::SpikeAvll => spike_avll::run,
        };
        fill(lab, &mut page)?;
        Ok(page)
    }
}

impl Reproduce {
    pub(crate) fn run(&self) -> Result<()> {
        let experiments = match &self.experiments[..] {
            [] => Experiment::value_variants(),
            chosen => chosen,
        };
        std::fs::create_dir_all(&self.out)
            .with_context(|| format!("cannot create {}", self.out.display()))?;
        let scale = if self.quick {
            QUICK_SCALE
        } else {
            self.sampling.scale
        };
        let lab = Lab::new(self.sampling.seed, scale);
        for (number, experiment) in (1..).zip(experiments) {
            let (name, _) = experiment.label();
            lab.begin(format!("{number}/{} {name}", experiments.len()));
            let page = experiment.run(&lab)?;
            page.write(&self.out, &name)?;
            lab.aside(|| print(&format!("{name}.md: {}\n", summary(&page))))?;
        }
        Ok(())
    }
}

fn summary(page: &Page) -> String {
    if page.claims.is_empty() {
        return "written".to_owned();
    }
    let count = |verdict| {
        page.claims
            .iter()
            .filter(|c| c.verdict() == verdict)
            .count()
    };
    format!(
        "{} agree, {} differ as explained, {} differ otherwise",
        count(Verdict::Agrees),
        count(Verdict::Explained),
        count(Verdict::Unexplained)
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_form_agrees_with_the_papers_or_says_why_not() {
        let (lab, folder) = (Lab::quiet(1, QUICK_SCALE), tempfile::tempdir().unwrap());
        let mut claims = Vec::new();
        for experiment in Experiment::value_variants() {
            let (page, (name, _)) = (experiment.run(&lab).unwrap(), experiment.label());
            page.write(folder.path(), &name).unwrap();
            claims.extend(page.claims);
        }
        assert!(claims.len() > 150);
        // Among so many, some will be three standard errors out by chance.
        claims.retain(|claim| claim.verdict() == Verdict::Unexplained && !claim.is_within(4.5));
        assert!(claims.is_empty(), "{claims:#?}");
        for file in std::fs::read_dir(folder.path()).unwrap() {
            let path = file.unwrap().path();
            let text = std::fs::read_to_string(&path).unwrap();
            assert!(!text.contains("NaN"), "{}", path.display());
        }
    }
}

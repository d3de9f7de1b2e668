//! What Ipopt's options mean here.

use super::ipopt_names;
use super::options::number;
use optim::ampl::NlModel;
use std::collections::BTreeSet;
use std::path::PathBuf;

/// The release whose options and log are followed.
pub(crate) const VERSION: &str = "3.14.19";

#[derive(Default)]
pub(crate) struct Ipopt {
    /// Whether the caller is known to take this program for Ipopt.
    pub is_expected: bool,
    pub print_level: Option<u8>,
    pub file_print_level: Option<u8>,
    pub output_file: Option<PathBuf>,
    pub appends: bool,
    pub bound_push: Option<f64>,
    pub warm_push: Option<f64>,
    pub mu: Option<f64>,
    is_warm: Option<bool>,
    /// Whether sizes come from the suffix, if they are not to be guessed.
    scales_by_suffix: Option<bool>,
    pub ignored: BTreeSet<String>,
}

pub(crate) fn positive(key: &str, value: &str) -> Result<f64, String> {
    let is_usable = |number: &f64| *number > 0.0 && number.is_finite();
    Some(number(key, value)?)
        .filter(is_usable)
        .ok_or_else(|| format!("`{key}` must be above 0, and is `{value}`"))
}

pub(crate) fn choice<T: Copy>(key: &str, value: &str, choices: &[(&str, T)]) -> Result<T, String> {
    let found = choices
        .iter()
        .find(|(word, _)| word.eq_ignore_ascii_case(value));
    found.map(|entry| entry.1).ok_or_else(|| {
        let words: Vec<&str> = choices.iter().map(|entry| entry.0).collect();
        format!("`{key}` cannot be `{value}`; it takes {}", words.join(", "))
    })
}

impl Ipopt {
    /// Takes an option that is none of ours.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), String> {
        let yes_or_no = || choice(key, value, &[("yes", true), ("no", false)]);
        match key {
            "print_level" | "outlev" => self.print_level = Some(number(key, value)?),
            "file_print_level" => self.file_print_level = Some(number(key, value)?),
            "output_file" => self.output_file = (!value.is_empty()).then(|| value.into()),
            "file_append" => self.appends = yes_or_no()?,
            "bound_push" => self.bound_push = Some(positive(key, value)?),
            "warm_start_bound_push" => self.warm_push = Some(positive(key, value)?),
            "mu_init" => self.mu = Some(positive(key, value)?),
            "warm_start_init_point" => self.is_warm = Some(yes_or_no()?),
            "nlp_scaling_method" => {
                let methods = [
                    ("gradient-based", None),
                    ("equilibration-based", None),
                    ("user-scaling", Some(true)),
                    ("none", Some(false)),
                ];
                self.scales_by_suffix = choice(key, value, &methods)?;
            }
            "option_file_name" => {}
            // Ignoring this would solve another problem.
            "obj_scaling_factor" if number::<f64>(key, value)? < 0.0 => {
                return Err("a negative `obj_scaling_factor` is not supported; turn the model's objective round".into());
            }
            _ if ipopt_names::contains(key) => {
                self.ignored.insert(key.into());
            }
            _ => {
                return Err(format!(
                    "there is no option `{key}`; `optim-ampl -=` lists them"
                ));
            }
        }
        self.is_expected = true;
        Ok(())
    }

    pub fn apply_to(&self, model: &mut NlModel) {
        if let Some(from_suffix) = self.scales_by_suffix {
            model.__set_scaling(from_suffix);
        }
        if let Some(is_warm) = self.is_warm {
            model.__set_warm(is_warm);
        }
    }
}

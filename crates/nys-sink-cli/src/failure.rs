/// Why a command has no result.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    File(#[from] cloud_io::Error),
    #[error("{0}{flags}", flags = flags_for(.0))]
    Solve(#[from] nys_sink::Error),
    #[error(transparent)]
    Align(#[from] gromov_wasserstein::Error),
    #[error(transparent)]
    Average(#[from] transport_barycenter::Error),
    #[error("{file}: {cause}")]
    Cloud { file: String, cause: nys_sink::Error },
    #[error("cannot write to standard output: {0}")]
    Print(std::io::Error),
    #[error("{0}")]
    Other(String),
}

/// The flags behind the remedy that the library names in words.
fn flags_for(error: &nys_sink::Error) -> &'static str {
    use nys_sink::Error;
    match error {
        Error::Kernel(kernel_exact::Error::OverBudget { subject: "the operator", .. }) => {
            " (--max-memory, --method)"
        }
        Error::Kernel(kernel_exact::Error::OverBudget { .. }) => " (--max-memory)",
        Error::ToleranceOutOfReach { .. } => " (--tolerance, --precision)",
        Error::TauOutOfReach { .. } | Error::LowRank(_) => " (--eta, --method)",
        Error::Operator(_) | Error::Round(_) => " (--method auto chooses one that works)",
        Error::ConflictingSettings { reason, .. } if reason.contains("method") => " (--method)",
        Error::PlanTooDense { .. } => " (--coupling-mass, --eta, --max-memory, --matches)",
        Error::NoPlan => " (--time-limit)",
        Error::PlanTooSharp => " (--eta, --exact)",
        _ => "",
    }
}

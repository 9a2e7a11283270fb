//! `--hosts`: the same checks, as one process of a cluster.

use std::path::Path;

use super::{Job, Run};
use crate::api::Assertion;
use crate::cli::output;
use crate::cli::status::{Failure, Status};
use crate::cluster::{Cluster, Membership};
use crate::outcome::Diagnostic;
use crate::report::diagnostic;
use crate::search::Peers;

impl Run<'_> {
    pub(super) fn complete_in_cluster(
        mut self,
        job: &Job,
        hosts: &Path,
    ) -> Result<Status, Failure> {
        let rank = self.options.cluster.rank.unwrap_or(0);
        let joined = Membership::read(hosts, rank, self.options.cluster.key_file.as_deref())
            .and_then(|membership| {
                if let Some(warning) = membership.warning() {
                    output::tell(&diagnostic::warning(&warning));
                    self.report.warnings.push(warning);
                }
                Cluster::join(membership, &self.digest(job), &self.interrupt.cancel)
            });
        let cluster = match joined {
            Ok(cluster) => cluster,
            Err(error) => {
                self.record_error(&error);
                return self.conclude();
            }
        };
        self.checker = self.checker.cancel_with(cluster.stop());
        let ended = self.decide(job, &cluster).and_then(|()| self.conclude());
        let own = ended.unwrap_or_else(|failure| {
            cluster.leave("it could not write its results");
            failure.announce()
        });
        let ending = cluster.finish(own.code());
        if self.options.verbose {
            output::tell(&format!("rank {rank} sent {} bytes\n", ending.bytes_sent));
        }
        let mut status = ending.status.and_then(Status::from_code).unwrap_or(own);
        if let Some(trouble) = ending.trouble {
            output::complain(&Diagnostic::new(trouble));
            status = status.max(Status::Undecided);
        }
        Ok(self.interrupt.status().filter(|&signal| signal == own).unwrap_or(status))
    }

    /// The options come before the text, so that a `--set` that differs is named as such.
    fn digest(&self, job: &Job) -> String {
        let settings = self.options.constants.set.iter();
        let settings: Vec<_> = settings.map(|(name, value)| format!("{name}={value}")).collect();
        let question = match job {
            Job::Refinement(call, pair, _) => format!(
                "command: refine\n--model: {}\n--hide: {:?}\n--tau: {:?}\n{}{}",
                call.model,
                call.hide.concat(),
                call.internal.labels(),
                pair.sides[0].digest("implementation"),
                pair.sides[1].digest("specification")
            ),
            Job::Assertions(script, chosen) => {
                let positions: Vec<_> = chosen.iter().map(Assertion::position).collect();
                format!("command: check\n{}choice of assertions: {positions:?}\n", script.digest())
            }
        };
        format!("{}--set: {settings:?}\n{question}", self.checker.digest())
    }
}

impl Status {
    fn from_code(code: u8) -> Option<Self> {
        use Status::*;
        let all = [Success, Undecided, Failed, Error, Interrupted, Terminated, ClosedPipe];
        all.into_iter().find(|status| status.code() == code)
    }
}

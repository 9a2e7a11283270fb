//! Checks assertions in the background, one at a time since each takes every core.

use std::collections::{BTreeMap, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread::JoinHandle;

use lsp_server::RequestId;

use super::analysis::Analysis;
use crate::api::{Checker, Script};
use crate::limits::Cancel;
use crate::outcome::Outcome;
use crate::syntax;

/// One assertion of one version of a script.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Claim {
    root: PathBuf,
    fingerprint: u64,
    pub(super) index: usize,
}

impl Claim {
    pub(super) fn new(analysis: &Analysis, index: usize) -> Self {
        Self { root: analysis.root.clone(), fingerprint: analysis.fingerprint, index }
    }

    pub(super) fn is_in(&self, analysis: &Analysis) -> bool {
        self.root == analysis.root && self.fingerprint == analysis.fingerprint
    }
}

/// What the checking thread has to tell.
pub(super) enum News {
    States(u64),
    Ended(Result<Box<Outcome>, String>),
}

pub(super) enum Status<'a> {
    Unchecked,
    Waiting,
    Running { states: u64 },
    Decided(&'a Outcome),
}

struct Job {
    claim: Claim,
    script: Arc<syntax::Script>,
    /// The requests that are answered when it ends.
    askers: Vec<RequestId>,
}

struct Worker {
    thread: Option<JoinHandle<()>>,
    cancel: Cancel,
    /// Absent once it is cancelled, and the thread is only winding down.
    job: Option<Job>,
    states: u64,
}

pub(super) struct Checks {
    tell: Arc<dyn Fn(News) + Send + Sync>,
    waiting: VecDeque<Job>,
    worker: Option<Worker>,
    outcomes: BTreeMap<Claim, Outcome>,
}

impl Checks {
    /// What is given to `tell` must come back to [`Self::hear`].
    pub(super) fn new(tell: impl Fn(News) + Send + Sync + 'static) -> Self {
        Self {
            tell: Arc::new(tell),
            waiting: VecDeque::new(),
            worker: None,
            outcomes: BTreeMap::new(),
        }
    }

    /// How many checks are decided, running or waiting.
    pub(super) fn len(&self) -> usize {
        self.outcomes.len() + self.waiting.len() + self.worker.iter().flat_map(|it| &it.job).count()
    }

    pub(super) fn status(&self, claim: &Claim) -> Status<'_> {
        match &self.worker {
            Some(Worker { job: Some(job), states, .. }) if job.claim == *claim => {
                Status::Running { states: *states }
            }
            _ if self.waiting.iter().any(|job| job.claim == *claim) => Status::Waiting,
            _ => self.outcomes.get(claim).map_or(Status::Unchecked, Status::Decided),
        }
    }

    pub(super) fn ask(&mut self, claim: Claim, script: Arc<syntax::Script>, asker: RequestId) {
        let running = self.worker.iter_mut().flat_map(|it| &mut it.job);
        match running.chain(&mut self.waiting).find(|job| job.claim == claim) {
            Some(job) => job.askers.push(asker),
            None => self.waiting.push_back(Job { claim, script, askers: vec![asker] }),
        }
        self.start_next();
    }

    /// The claim whose check `request` is waiting for.
    pub(super) fn asked_by(&self, request: &RequestId) -> Option<Claim> {
        let mut jobs = self.worker.iter().flat_map(|it| &it.job).chain(&self.waiting);
        jobs.find(|job| job.askers.contains(request)).map(|job| job.claim.clone())
    }

    /// Forgets outcomes and ends checks, and gives the requests that were waiting for those.
    pub(super) fn discard(&mut self, is_unwanted: impl Fn(&Claim) -> bool) -> Vec<RequestId> {
        self.outcomes.retain(|claim, _| !is_unwanted(claim));
        let (mut ended, kept): (VecDeque<_>, _) =
            self.waiting.drain(..).partition(|job| is_unwanted(&job.claim));
        self.waiting = kept;
        if let Some(worker) = &mut self.worker
            && let Some(job) = worker.job.take_if(|job| is_unwanted(&job.claim))
        {
            worker.cancel.cancel();
            ended.push_front(job);
        }
        ended.into_iter().flat_map(|job| job.askers).collect()
    }

    /// If a check has ended, gives the requests to answer and what came of it.
    pub(super) fn hear(
        &mut self,
        news: News,
    ) -> Option<(Vec<RequestId>, Result<&Outcome, String>)> {
        let ended = match news {
            News::States(states) => {
                self.worker.as_mut()?.states = states;
                return None;
            }
            News::Ended(ended) => ended,
        };
        let job = self.worker.take().and_then(|worker| worker.job);
        self.start_next();
        let Job { claim, askers, .. } = job?;
        self.outcomes.remove(&claim);
        Some((askers, ended.map(|outcome| &*self.outcomes.entry(claim).or_insert(*outcome))))
    }

    fn start_next(&mut self) {
        if self.worker.is_some() {
            return;
        }
        let Some(job) = self.waiting.pop_front() else { return };
        let (cancel, told_at) = (Cancel::new(), AtomicU64::new(0));
        let (tell, progress) = (self.tell.clone(), self.tell.clone());
        let checker = Checker::new().doubting(false).cancel_with(&cancel).on_progress(move |now| {
            if told_at.fetch_max(now.elapsed.as_secs(), Relaxed) < now.elapsed.as_secs() {
                progress(News::States(now.states));
            }
        });
        let (script, index) = (job.script.clone(), job.claim.index);
        let work = move || {
            let ended = catch_unwind(AssertUnwindSafe(|| check(&checker, &script, index)));
            tell(News::Ended(ended.unwrap_or_else(|_| Err("internal error in the check".into()))));
        };
        let thread = std::thread::Builder::new().spawn(work);
        let thread = thread.map_err(|error| {
            (self.tell)(News::Ended(Err(format!("cannot start the check: {error}"))))
        });
        self.worker = Some(Worker { thread: thread.ok(), cancel, job: Some(job), states: 0 });
    }
}

fn check(checker: &Checker, script: &syntax::Script, index: usize) -> Result<Box<Outcome>, String> {
    let script = Script::from_parsed(script.clone()).map_err(|error| format!("{error:#}"))?;
    let assertion = script.assertions().into_iter().nth(index).ok_or("the assertion is gone")?;
    Ok(Box::new(checker.check(&assertion)))
}

impl Drop for Checks {
    fn drop(&mut self) {
        if let Some(Worker { thread: Some(thread), cancel, .. }) = self.worker.take() {
            cancel.cancel();
            _ = thread.join();
        }
    }
}

//! Runs a call so that nothing can unwind into R, and so that R can interrupt it.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Once, mpsc};
use std::time::Duration;

use coxrs_engine::{Control, Error, Result, invalid};
use extendr_api::{Operators, Robj, pairlist};

use crate::input::Input;
use crate::output::Output;
use crate::record;

const POLL_EVERY: Duration = Duration::from_millis(50);

thread_local! {
    /// What the jobs of the present call have warned of. Only R's thread uses it.
    static WARNINGS: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

/// Something read from R whose construction can be slow, and so waits until the call is running.
pub type Recipe<T> = Box<dyn FnOnce(&Control) -> Result<T> + Send>;

/// Returns `list(value = , warnings = )` or `list(error = )`. R raises them, since a condition
/// raised here could jump over Rust's destructors.
pub fn guarded(arguments: Robj, body: impl FnOnce(&Input) -> Result<Output>) -> Robj {
    static QUIET: Once = Once::new();
    QUIET.call_once(|| std::panic::set_hook(Box::new(|_| {})));
    let outcome =
        catch_unwind(AssertUnwindSafe(|| body(&Input::new(arguments)))).unwrap_or_else(|panic| {
            let cause = panic
                .downcast_ref::<String>()
                .map(String::as_str)
                .or(panic.downcast_ref::<&str>().copied());
            Err(invalid!(
                "coxrs met an internal fault ({}). Please report it.",
                cause.unwrap_or("no details")
            ))
        });
    let warnings = Output::list(WARNINGS.take());
    match outcome {
        Ok(value) => record! { value: value, warnings: warnings },
        Err(error) => {
            record! { error: error.to_string(), interrupted: error == Error::Interrupted }
        }
    }
    .into_r()
}

/// What a running job sends to R's thread.
pub enum Message {
    Finished,
    /// An argument for R's function `review`, and where to send the count that it returns.
    Review(Output, mpsc::Sender<usize>),
}

impl Input {
    /// Runs `job` on a pool of its own, which a forked process can therefore never inherit.
    /// Meanwhile R's thread calls `poll`, which shows progress and returns FALSE to stop.
    pub fn run<T: Send>(&self, job: impl FnOnce(&Control) -> Result<T> + Send) -> Result<T> {
        self.run_with(mpsc::channel(), job)
    }

    /// The same, on a channel that the job may send to as well.
    pub fn run_with<T: Send>(
        &self,
        (sender, receiver): (mpsc::Sender<Message>, mpsc::Receiver<Message>),
        job: impl FnOnce(&Control) -> Result<T> + Send,
    ) -> Result<T> {
        let (threads, poll) = (self.count("threads")?, self.field("poll")?);
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().map_err(|cause| {
                invalid!(
                    "Could not start {threads} threads ({cause}). Lower `options(coxrs.threads)`."
                )
            })?;
        let control = &Control::with_budget(self.number("memory")?);
        let review = self.optional("review", Self::field)?;
        let mut outcome = Ok(Err(Error::Interrupted));
        pool.in_place_scope(|scope| {
            scope.spawn(|_| {
                outcome = catch_unwind(AssertUnwindSafe(|| job(control)));
                drop(sender.send(Message::Finished));
            });
            // extendr evaluates under R_tryEval, so no R error or interrupt can jump past here.
            loop {
                let goes_on = match receiver.recv_timeout(POLL_EVERY) {
                    Ok(Message::Finished) => return,
                    Ok(Message::Review(draws, answer)) => {
                        let count =
                            review.as_ref().and_then(|f| f.call(pairlist!(draws.into_r())).ok());
                        let count = count.and_then(|count| count.as_real());
                        count.is_some_and(|count| answer.send(count as usize).is_ok())
                    }
                    Err(_) if control.check().is_err() => false,
                    Err(_) => poll
                        .call(pairlist!(control.fraction()))
                        .is_ok_and(|go| go.as_bool() == Some(true)),
                };
                if !goes_on {
                    control.stop();
                }
            }
        });
        WARNINGS.with_borrow_mut(|warnings| warnings.extend(control.warnings()));
        control.check().and(outcome.unwrap_or_else(|panic| resume_unwind(panic)))
    }
}

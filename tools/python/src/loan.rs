//! A `&mut` that Python may reach while a callback runs, and at no other time.

use std::sync::{Mutex, PoisonError, TryLockError};

/// Stands for a `&mut T`.
struct Lent<T>(*mut T);

// SAFETY: as a `&mut T` is.
unsafe impl<T: Send> Send for Lent<T> {}

pub struct Loan<T>(Mutex<Option<Lent<T>>>);

/// Ends a loan, however its work ends. It waits for any thread that is using the value.
struct Recall<'a, T>(&'a Loan<T>);

impl<T> Drop for Recall<'_, T> {
    fn drop(&mut self) {
        self.0.set(None);
    }
}

impl<T> Loan<T> {
    pub fn new() -> Self {
        Self(Mutex::new(None))
    }

    fn set(&self, lent: Option<Lent<T>>) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = lent;
    }

    /// Lets [`Loan::with`] reach `value` during `work`.
    pub fn during<R>(&self, value: &mut T, work: impl FnOnce() -> R) -> R {
        let _recall = Recall(self);
        self.set(Some(Lent(value)));
        work()
    }

    /// Gives `work` the value, if it is on loan and not in use.
    pub fn with<R>(&self, work: impl FnOnce(Option<&mut T>) -> R) -> R {
        let lent = match self.0.try_lock() {
            Ok(lent) => lent,
            Err(TryLockError::Poisoned(lent)) => lent.into_inner(),
            Err(TryLockError::WouldBlock) => return work(None),
        };
        let Some(Lent(value)) = *lent else {
            drop(lent);
            return work(None);
        };
        // SAFETY: `during` holds the only other reference and does not use it, and it cannot return while we hold
        // the lock.
        work(Some(unsafe { &mut *value }))
    }
}

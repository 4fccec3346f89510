//! Lets a long inner loop say that it is at work, and learn that it is to stop.
//!
//! The loops lie below interfaces that users implement, such as that of a solver, so the listener belongs to the
//! threads of a run and is not handed down.

use std::cell::RefCell;
use std::sync::Arc;

/// Hears of each iteration, and says whether to stop. Across ranks it must give all the same answer.
pub type Listener = Arc<dyn Fn() -> bool + Send + Sync>;

thread_local! {
    static LISTENER: RefCell<Option<Listener>> = const { RefCell::new(None) };
}

fn set(listener: Option<&Listener>) {
    if rayon::current_thread_index().is_some() {
        rayon::broadcast(|_| LISTENER.set(listener.cloned()));
    } else {
        LISTENER.set(listener.cloned());
    }
}

/// Does some work while a listener hears this thread, and the others of its pool.
pub fn while_listening<T>(listener: &Listener, work: impl FnOnce() -> T) -> T {
    struct Restore(Option<Listener>);
    impl Drop for Restore {
        fn drop(&mut self) {
            set(self.0.as_ref());
        }
    }
    let _restore = Restore(LISTENER.with_borrow(Clone::clone));
    set(Some(listener));
    work()
}

/// Reports one iteration, on all ranks together. Returns whether the loop is to give up, which then stays so.
pub fn is_to_stop() -> bool {
    LISTENER.with_borrow(Clone::clone).is_some_and(|listener| listener())
}

//! `auto`: a rule picks the transport, and runs on coarser cells pick the order and measure the error.

mod doubt;
mod ladder;
mod record;
mod rule;
mod rung;
mod search;
mod trial;
mod verdict;

use radpn_io::Case;
use radpn_parallel::ranks::Communicator;

use crate::Error;
use crate::driver::Driver;
use crate::observer::{Message, Observer};
use crate::run::Run;
use ladder::Ladder;
use rule::Regime;
pub(crate) use rung::Choices;
use rung::Stage;
use search::Search;

/// Makes the run that `driver` has begun with some choices, and better ones until one is good enough or the next too dear.
pub(crate) fn lead(
    (stated, choices): (&Case, Choices),
    (observer, ranks): (&Observer, &'static dyn Communicator),
    driver: &mut Driver<'_>,
    mut start: impl FnMut(Case) -> Result<(Case, Run), Error>,
) -> Result<(), Error> {
    let (mut driven, is_new) = (choices.rung, choices.stage == Stage::Choosing);
    let ladder = Ladder::new(stated, choices, driver.times(), (observer, ranks));
    let mut search = Search { ladder, of_angle: None, of_mesh: None };
    // After a signal the run below leaves its checkpoint, as any other would.
    if is_new && search.settle_order().is_ok() {
        search.ladder.choices.stage = Stage::Running;
    }
    loop {
        let choices = &search.ladder.choices;
        if std::mem::replace(&mut driven, choices.rung) != driven {
            driver.restart(|| start(choices.case(stated)))?;
        }
        driver.record_choices(choices.record(stated, None));
        let stands = match driver.march_to_end() {
            Err(Error::Failed(failure)) if search.changes_transport_after(&failure) => {
                search.settle_order().map(|()| false)
            }
            Err(error) => return Err(error),
            Ok(()) => search.judge(driver),
        };
        if stands.map_err(|_| driver.interrupt())? {
            break;
        }
        let choices = &search.ladder.choices;
        let [last, next] = [driven, choices.rung].map(|rung| choices.describe(rung));
        observer.tell(Message::Note(format!(
            "{last} has fallen short, so the run starts again with {next}"
        )));
    }
    driver.insist(search.warnings(driver));
    search.ladder.choices.stage = search.ladder.choices.stage.max(Stage::Final);
    driver.record_choices(search.ladder.choices.record(stated, search.doubts().as_ref()));
    Ok(())
}

"""Interrupts a batch's work as often as it can be, to test that it resumes."""


def run_for_one_turn(work):
    save_cursor = work.log.save_cursor

    def save_and_wind_down(*entry):
        save_cursor(*entry)
        work.winding_down = True

    work.log.save_cursor = save_and_wind_down
    return work.run(1, lambda: None)

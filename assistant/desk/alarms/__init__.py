"""Links each hot-box alarm to its duties and to the exchanges about it. Start at `alarm_case_loading`."""

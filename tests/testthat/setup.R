withr::local_options(coxrs.threads = 2, .local_envir = teardown_env())
grDevices::pdf(NULL)
withr::defer(grDevices::dev.off(), teardown_env())

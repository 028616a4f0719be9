// R looks for this symbol, and referring to the Rust one keeps the linker from dropping it.
void R_init_coxrs_extendr(void *dll);

void R_init_coxrs(void *dll) { R_init_coxrs_extendr(dll); }

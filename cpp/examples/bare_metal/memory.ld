/* RAM holds the stack, then the data, then the heap. A stack that overflows leaves RAM. */
MEMORY {
  FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 512K
  RAM (rw) : ORIGIN = 0x20000000, LENGTH = ram_bytes
}
ENTRY(reset)

SECTIONS {
  .text : {
    flash_start = .;
    KEEP(*(.vectors))
    *(.text* .rodata* .ARM.extab*)
  } > FLASH
  .ARM.exidx : { *(.ARM.exidx*) } > FLASH
  .init_array : {
    constructors_start = .;
    KEEP(*(SORT(.init_array.*) .init_array))
    constructors_end = .;
  } > FLASH

  .stack (NOLOAD) : { stack_limit = .; . += stack_bytes; stack_top = .; } > RAM
  .data : { data_start = .; *(.data*) data_end = .; } > RAM AT > FLASH
  data_in_flash = LOADADDR(.data);
  .bss (NOLOAD) : { bss_start = .; *(.bss* COMMON) . = ALIGN(8); bss_end = .; } > RAM
  heap_limit = ORIGIN(RAM) + LENGTH(RAM);
  end = bss_end; /* newlib's name for the start of the heap */
}

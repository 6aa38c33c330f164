package dev.latchkey.benchmarks.report;

/** A part of a report's section. All its text is plain: each format escapes it. */
public sealed interface Block permits Table, Chart, Note {}

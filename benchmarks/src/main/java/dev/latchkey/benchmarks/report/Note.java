package dev.latchkey.benchmarks.report;

/** A paragraph of small print. */
public record Note(String text) implements Block {}

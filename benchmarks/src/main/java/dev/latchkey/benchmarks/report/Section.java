package dev.latchkey.benchmarks.report;

import java.util.List;

/**
 * One topic of a report.
 *
 * @param summary what the figures are, with their unit and which way is better
 */
public record Section(String title, String summary, List<Block> blocks) {}

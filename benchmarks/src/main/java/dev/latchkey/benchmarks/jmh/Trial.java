package dev.latchkey.benchmarks.jmh;

import java.util.Map;

/**
 * One benchmark method with one value for each of its parameters. It gets forks of its own.
 *
 * @param label what the progress line calls it
 */
public record Trial(
    String label, Class<?> benchmark, String method, int threads, Map<String, String> parameters) {}

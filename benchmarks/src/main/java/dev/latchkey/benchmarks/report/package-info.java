/** Tables and charts, shown on the terminal and saved as HTML, Markdown and SVG. */
@NullMarked
package dev.latchkey.benchmarks.report;

import org.jspecify.annotations.NullMarked;

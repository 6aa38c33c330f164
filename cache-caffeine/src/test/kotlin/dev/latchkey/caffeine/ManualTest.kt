package dev.latchkey.caffeine

import dev.latchkey.Latchkey
import dev.latchkey.LoadingCache
import java.io.IOException
import java.util.concurrent.CompletionException
import org.junit.jupiter.api.Assertions.assertEquals
import org.junit.jupiter.api.Assertions.assertSame
import org.junit.jupiter.api.Test
import org.junit.jupiter.api.assertThrows

/** What the manual shows and says of Kotlin. */
class ManualTest {
    private val menu = mapOf("tea" to 3)

    @Test
    fun valueTypeSaysWhetherALoadCanGiveNull() {
        val lengths: LoadingCache<String, Int> = Latchkey.newBuilder().build { it.length }
        val prices: LoadingCache<String, Int?> = Latchkey.newBuilder().build { menu[it] }

        val length = lengths["tea"] + 1
        val price = prices["coffee"] ?: 0

        assertEquals(4 to 0, length to price)
    }

    @Test
    fun checkedExceptionOfAFunctionArrivesWrapped() {
        val outage = IOException("outage")
        val cache = Latchkey.newBuilder().build<String, String>()

        assertSame(outage, assertThrows<CompletionException> { cache.get("tea") { throw outage } }.cause)
    }
}

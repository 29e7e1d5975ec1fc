package org.tuckbox.readme

import com.github.luben.zstd.util.ZstdVersion
import org.junit.jupiter.api.Assertions.assertArrayEquals
import org.junit.jupiter.api.Assertions.assertEquals
import org.junit.jupiter.api.Assertions.assertTrue
import org.junit.jupiter.api.Test
import org.junit.jupiter.params.ParameterizedTest
import org.junit.jupiter.params.provider.CsvSource
import org.tuckbox.Archive
import org.tuckbox.OpenOptions
import org.tuckbox.vector
import java.io.ByteArrayOutputStream
import java.io.File
import java.io.PrintStream

class ReadmeTest {
    private val readme = File("README.md").readText()

    @ParameterizedTest
    @CsvSource("kotlin, readme/Show.kt", "java, java/JavaTest.java")
    fun `each example is code that the tests run`(language: String, path: String) {
        val source = File("src/test/$language/org/tuckbox/$path").readText()
        val examples = Regex("(?s)```$language\n(.*?)```").findAll(readme).map { it.groupValues[1] }.toList()
        assertEquals(1, examples.size)
        assertTrue(unindented(examples[0]) in unindented(source), "README.md and $path differ")
    }

    @Test
    fun `the Kotlin example lists an archive and prints a file`() {
        val file = vector("valid/slot-pbkdf2")
        val printed = ByteArrayOutputStream()
        val standardOutput = System.out
        System.setOut(PrintStream(printed, true))
        try {
            show(file, "correct horse")
        } finally {
            System.setOut(standardOutput)
        }
        val content = Archive.open(file, OpenOptions { password("correct horse") }).use { it.readBytes("a.txt") }
        assertArrayEquals("a.txt: 300 bytes${System.lineSeparator()}".toByteArray() + content, printed.toByteArray())
    }

    @Test
    fun `the AAR is the version of zstd-jni that is tested`() {
        assertTrue("zstd-jni:${ZstdVersion.VERSION}@aar" in readme)
    }

    private fun unindented(code: String) = code.lines().joinToString("\n", transform = String::trim)
}

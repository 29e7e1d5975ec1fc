package org.tuckbox.readme

import org.tuckbox.Archive
import org.tuckbox.OpenOptions
import java.io.File

fun show(file: File, password: String) {
    Archive.open(file, OpenOptions { password(password) }).use { archive ->
        for (entry in archive.entries()) println("${entry.path}: ${entry.size} bytes")
        archive.openStream("a.txt").use { it.copyTo(System.out) }
    }
}

# Writes the files in this folder, with R's own writers: Rscript write.R
# Each holds two days of temperatures, every three hours, of which the sixth is missing.
hour <- seq(0, 45, by = 3)
temp <- round(15 + 5 * sin(2 * pi * hour / 24), 2)
temp[6] <- NA
time <- as.POSIXct("2023-03-01", tz = "UTC") + 3600 * hour
by_hour <- data.frame(hour, temp)
by_time <- data.frame(time, temp)
labelled <- data.frame(hour, temp, site = "north pond")
named_rows <- data.frame(temp, row.names = format(time))
subset <- rbind(by_hour, by_hour)[-(1:16), ]

for (name in c("by_hour", "by_time", "labelled", "named_rows", "subset")) {
  write.csv(get(name), paste0(name, ".csv"))
  write.table(get(name), paste0(name, ".txt"))
}
write.csv(by_time, "by_time_no_row_names.csv", row.names = FALSE, na = "")
write.csv2(by_time, "by_time_csv2.csv")
write.table(by_time, "by_time_tabs.txt", sep = "\t", quote = FALSE)
write.table(by_time, "by_time_no_row_names.txt", row.names = FALSE)
write.table(by_hour, "by_hour_commas.txt", sep = ",")
write.table(by_hour, "by_hour_unquoted.txt", quote = FALSE)
write.table(by_hour, "by_hour_decimal_comma.txt", dec = ",")
write.table(by_hour, "by_hour_blank_corner.txt", sep = "\t", col.names = NA)
write.table(labelled, "labelled_tabs.txt", sep = "\t", quote = FALSE)
writeLines(capture.output(print(by_hour)), "by_hour_printed.txt")
write.csv(temp, "vector.csv")
write.table(temp, "vector.txt")
write.csv(ts(temp, frequency = 8), "vector_ts.csv")
write.csv(temp, "vector_no_row_names.csv", row.names = FALSE)

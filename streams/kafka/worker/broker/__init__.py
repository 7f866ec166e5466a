"""How are messages fetched from Kafka, and how are states kept there?"""
